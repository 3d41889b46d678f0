# For your solver's repository: save as .github/workflows/roughwave.yml, and edit `env`.
name: roughwave

on: [push, pull_request]

env:
  ROUGHWAVE: git+https://github.com/OWNER/roughwave  # where you cloned it; add @COMMIT to pin it
  SOLVER: mine.py:solve
  BASELINE: baseline.json  # make it with `roughwave accept`, and commit it

permissions:
  contents: read

jobs:
  converge:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install roughwave. Add what your solver imports
        run: pip install "$ROUGHWAVE"
      - name: Fetch the history of earlier runs
        uses: actions/cache/restore@v5
        with:
          path: roughwave-report/history.jsonl
          key: history-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: history-
      - name: Run the study. Add the flags of your problem
        run: roughwave converge --profile quick --solver "$SOLVER" --baseline "$BASELINE"
      - name: Keep the history, also after a failure
        if: ${{ !cancelled() && hashFiles('roughwave-report/history.jsonl') != '' }}
        uses: actions/cache/save@v5
        with:
          path: roughwave-report/history.jsonl
          key: history-${{ github.run_id }}-${{ github.run_attempt }}
      - name: Show the summary
        if: ${{ !cancelled() && hashFiles('roughwave-report/summary.md') != '' }}
        run: cat roughwave-report/summary.md >> "$GITHUB_STEP_SUMMARY"
      - name: Upload the report
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: roughwave-report
          path: roughwave-report/

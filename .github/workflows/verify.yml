name: verify

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # Twice a week: GitHub drops a cache, and so the history, after seven days without use.
    - cron: "17 3 * * 1,4"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tox:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install tox
      - name: Fetch the history of earlier runs
        uses: actions/cache/restore@v5
        with:
          path: roughwave-report/history.jsonl
          key: history-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: history-
      - name: Lint, types, tests and the standard verification
        if: github.event_name != 'schedule'
        run: tox
      - name: The deep profile on a fresh seed
        if: github.event_name == 'schedule'
        run: tox -e verify -- --profile deep --seed "$GITHUB_RUN_ID"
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

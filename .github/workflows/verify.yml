name: verify

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tox:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install tox
      - name: Lint, types, tests and the standard verification
        if: github.event_name != 'schedule'
        run: tox
      - name: The deep profile on a fresh seed
        if: github.event_name == 'schedule'
        run: tox -e verify -- --profile deep --seed "$GITHUB_RUN_ID"
      - name: Show the summary
        if: ${{ !cancelled() && hashFiles('roughwave-report/summary.md') != '' }}
        run: cat roughwave-report/summary.md >> "$GITHUB_STEP_SUMMARY"
      - name: Upload the report
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: roughwave-report
          path: roughwave-report/

#!/usr/bin/env bash
# Scores past forecasts of COVID-19 in several countries, with one method for all.
# Usage: examples/backtest.sh EPIFIT time_series_covid19_confirmed_global.csv
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cp "$2" "$folder/jhu.csv"

for entry in Indonesia:274 Malaysia:32 Philippines:110 Thailand:70 India:1380 Japan:126 Brazil:213 Poland:38 \
  Mexico:129 Pakistan:221 Colombia:51 Nepal:29 Kenya:54 Canada:38 Romania:19 Morocco:37; do
  cat >"$folder/config.toml" <<END
sources.jhu = { preset = "jhu", country = "${entry%:*}", path = "jhu.csv" }
[jobs.rolling]
model = "seir"
to = 2022-04-30
window = 112
set = { N = ${entry#*:}e6, reporting = 0.1 }
estimate = { beta = { every = 7 }, E0 = { start = 1e4 }, I0 = { start = 1e4 } }
observe = [{ source = "jhu", count = "reporting * onset", weekday = true }]
END
  printf '%-12s' "${entry%:*}"
  "$1" backtest "$folder/config.toml" --job rolling --from 2020-07-19 --every 14 --json |
    grep -E '^  "(origins|relative_wis|coverage)' | tr -d '\n"'
  echo
done

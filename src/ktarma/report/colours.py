"""The colours of the maps: the same on the page and in the figures."""

# As forecast centres draw them: brown for dry, blue for wet, white for even odds, grey for
# near normal, and pink for the dry season. A greener blue would look grey to the colour-blind.
DRY = ["#6b3d08", "#a6611a", "#d8a24e", "#f0d999"]
WET = ["#a9def0", "#5bb7dc", "#1f80b8", "#094a80"]
BLUES = ["#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"]
BROWNS = ["#ffffe5", "#fff7bc", "#fee391", "#fec44f", "#ec7014", "#b23f03", "#662506"]
COLOURS = {
    "below": DRY[2],
    "normal": "#c4c4c4",
    "above": WET[1],
    "dry_season": "#f7d4e0",
    "missing": "#6f6f6f",
    "sea": "#dfe8ef",
    "land": "#e6e3db",
    "water_line": "#9dbbd4",
    "coast": "#34495c",
    "border": "#6b6b6b",
    "outline": "#222222",
    "hatch": "#4a4a4a",
}

"""The colours of every map and chart."""

INK, MUTED, STREET, MAIN_STREET = "#1c2530", "#66717e", "#dde1e5", "#c3c9d0"
DELIVERED, PROMISED, BROKEN, ROUTE = "#1565a8", "#b9d3ea", "#d1361f", "#5b9bd0"
CHOSEN, TRAJECTORY = "#e69f00", "#009e73"
# Okabe and Ito's colours, which stay apart for the colour-blind, then four more.
SERIES = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
    "#000000", "#7f3c8d", "#8c6d31", "#999999", "#b8b000",
)  # fmt: skip
HEAT = ("#fff3c9", "#fed98e", "#fdae55", "#f0782b", "#c9451a", "#7f1d0e")

"""What the charts share."""

DPI = 110
GRID_GREY = "0.92"
# Okabe and Ito's colours, which stay distinct to colour-blind readers.
ORANGE, BLUE, GREEN, VERMILION = "#E69F00", "#0072B2", "#009E73", "#D55E00"
PURPLE, SKY_BLUE = "#CC79A7", "#56B4E9"

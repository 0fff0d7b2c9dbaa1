"""The style that all plots share. It loads Matplotlib."""

from ..report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Figure, new_figure

"""Model selection: torques and noises compared by their evidence."""

from .evidences import select

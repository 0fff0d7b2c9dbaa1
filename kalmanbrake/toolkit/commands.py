"""What a subcommand is made of: options, output folders, workers and terminal text."""

from ..cli import options
from ..cli.console import show, working
from ..report.terminal import Summary, heading
from ..report.words import interval, paragraph, table, warning_lines
from ..runs.cluster import Task, Workers, check_scheduler, run_tasks
from ..runs.folder import claimed, resume_seed
from ..runs.isolation import Failure, attempt
from ..timing.reading import read_files

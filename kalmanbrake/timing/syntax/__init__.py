"""The text of par and tim files, as entries and TOAs. No physics happens here."""

from .par import REMARK, ROWS, Entry, Par, parse_par
from .text import Place, as_number, number, read_text, split_lines
from .tim import MAX_TOAS, add_turns, read_tim
from .toa_lines import BARYCENTRE, Toa

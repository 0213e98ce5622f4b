from .arguments import check_choice as check_choice, check_type as check_type
from .arrays import Array as Array, Band as Band, stretches as stretches
from .files import (
    File as File,
    check_not_inputs as check_not_inputs,
    replacing as replacing,
    text_cell as text_cell,
    write_text as write_text,
)
from .genetic import minimise as minimise, minimise_many as minimise_many
from .logs import caught_warnings as caught_warnings

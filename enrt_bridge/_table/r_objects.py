"""Parse R's serialization with rdata, mending what it misreads or stops at. Needs rdata."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from rdata import parser
from rdata.parser import RObject, RObjectType
from rdata.parser._xdr import ParserXDR

from .source import check_size

_RAW, _WEAK_REFERENCE, _BASE_NAMESPACE, _PACKAGE = 24, 23, 250, 248
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_SEQUENCES = {b"compact_intseq": RObjectType.INT, b"compact_realseq": RObjectType.REAL}


def declared_shape(start: bytes) -> tuple[int, int]:
    """A data frame's rows and columns, from its first bytes. Zeros if they do not tell."""
    if not start.startswith(b"X\n"):
        return 0, 0
    reader = ParserXDR(memoryview(start)[2:], expand_altrep=False, altrep_constructor_dict={})
    reader.parse_extra_info(reader.parse_versions())
    if reader.parse_int() & 0x1FF != 0x100 | RObjectType.VEC.value:  # a list with a class
        return 0, 0
    columns, flags = reader.parse_int(), reader.parse_int()
    if flags & 0xFF == RObjectType.ALTREP.value:
        is_sequence = reader.parse_R_object().value[0].value.value in _SEQUENCES
        return (int(reader.parse_R_object().value[0]), columns) if is_sequence else (0, 0)
    is_vector = any(flags & 0xFF == kind.value for kind in _VECTORS)
    may_be_matrix = flags & 0x300 == 0x200  # it has attributes, but no class
    return (reader.parse_int(), columns) if is_vector and not may_be_matrix else (0, 0)


def parse(data: bytes) -> Any:
    """A column that cannot be understood becomes an object of no use, and the rest stay whole."""
    size = len(data)

    def sequence(kind: Any, state: Any) -> tuple[Any, Any]:
        """R saves 1:n as three numbers, so the file's own size says nothing of it."""
        nonlocal size
        count, first, step = state.value
        number: Any = np.int32 if kind == RObjectType.INT else np.float64
        check_size(size := size + int(count) * number().itemsize)
        values = np.arange(int(count), dtype=number) * number(step) + number(first)
        return replace(state.info, type=kind), values

    expanders = defaultdict(lambda: _unknown, parser.DEFAULT_ALTREP_MAP)
    expanders.update({name: partial(sequence, kind) for name, kind in _SEQUENCES.items()})
    expanders[b"deferred_string"] = _deferred_string
    if not data.startswith(b"X\n"):
        return parser.parse_data(data, extension=".rds", altrep_constructor_dict=expanders)
    reader = _Parser(memoryview(data)[2:], expand_altrep=True, altrep_constructor_dict=expanders)
    parsed = reader.parse_all()
    reader.check_complete()
    return parsed


def _unknown(state: Any) -> tuple[Any, None]:
    return replace(state.info, type=RObjectType.ANY, attributes=False, tag=False), None


class _Parser(ParserXDR):  # type: ignore[misc]
    """Steps over the kinds of object that rdata does not know."""

    def parse_R_object(self, reference_list: Any = None, *more: Any, **given: Any) -> Any:
        references = [] if reference_list is None else reference_list
        start, flags = self.file.tell(), int.from_bytes(self.file.read(4))
        kind = flags & 0xFF
        in_bytecode = given.get("info_int") in (2, 6, 239, 240, 243, 244)  # these have no flags
        if in_bytecode or kind not in (_RAW, _WEAK_REFERENCE, _BASE_NAMESPACE, _PACKAGE):
            self.file.seek(start)
            return super().parse_R_object(references, *more, **given)
        node = RObject(parser.RObjectInfo(RObjectType.ANY, False, False, False, 0, 0), None, None)
        if kind == _RAW:
            self.parse_string(self.parse_int())
        if kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (_PACKAGE, _WEAK_REFERENCE):
            references.append(node)
        if flags & 1 << 9:  # it has attributes
            self.parse_R_object(references)
        return node


def _deferred_string(state: Any) -> tuple[Any, Any]:
    """R saves as.character(numbers) as the numbers, which must be spelled as R would."""
    numbers, penalty = state.value[0], int(state.value[1].value[0])
    if numbers.value is None:
        return _unknown(numbers)
    if numbers.info.type == RObjectType.INT:
        texts = [None if n is None else str(n) for n in np.ma.asarray(numbers.value).tolist()]
    else:
        is_na = np.isnan(numbers.value) & (numbers.value.view(np.uint64) & 0xFFFFFFFF == 1954)
        pairs = zip(numbers.value.tolist(), is_na, strict=True)
        texts = [None if na else _spelled(number, penalty) for number, na in pairs]
    info = replace(numbers.info, type=RObjectType.CHAR, object=False, attributes=False, gp=0)
    cells = [RObject(info, text and text.encode(), None) for text in texts]
    return replace(info, type=RObjectType.STR), cells


def _spelled(number: float, penalty: int) -> str:
    """15 significant digits, in fixed notation unless that is longer by more than `scipen`."""
    if not np.isfinite(number):
        return str(number).replace("inf", "Inf").replace("nan", "NaN")
    digits, power = f"{number + 0:.14e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    decimals = max(0, len(digits.partition(".")[2]) - int(power))
    fixed, scientific = f"{number + 0:.{decimals}f}", f"{digits}e{power}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific

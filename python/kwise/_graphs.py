"""Graphs from whatever holds them, with the labels of their vertices.

Each function takes the options that it follows out of `options`, so that the rest get a note.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import integers
from ._errors import (
    InputError,
    choice,
    encoded,
    is_path,
    one_character,
    text_option,
    warn,
    warn_unused,
    whole,
    yes_or_no,
)
from ._frames import (
    Column,
    Frame,
    column_of,
    frame_of,
    holds_columns,
    is_numeric,
    objects,
    only_count,
    refuse_missing,
)
from ._labels import Labels, file_labels, numbered, unwrapped
from ._matrices import dense_numbers, side_by_side, square_entries
from ._objects import Kind, is_edge_view, is_on_device, kind_of

Options = dict[str, Any]
# These are in the order of the library's `pair_listing`.
LISTINGS = ("detect", "mirrored", "separate")
OPTIONS = ("format", "header", "delimiter", "quotes", "ends", "vertices", "listing")
MAY_BE_MATRIX = (
    "each row is read as an edge, though this may be an adjacency matrix; "
    "format='matrix' or format='edges' says which"
)


class Edges(NamedTuple):
    vertices: int
    first: NDArray[Any]
    second: NDArray[Any]
    weights: Column | None
    labels: Labels = None
    listing: str = "detect"


def asked_ends(options: Options) -> list[Any]:
    ends = options.pop("ends", ())
    if isinstance(ends, str) and "," in ends:
        return list(ends.split(","))
    if not isinstance(ends, Iterable):
        raise InputError(f"ends must be two columns, not {ends!r}")
    return list(ends)


def as_text(name: Any) -> str:
    return str(name).encode(errors="backslashreplace").decode()


def read_graph(path: Any, options: Options) -> _core.Graph:
    weight = options.pop("weight", "")
    given = {name: yes_or_no(name, options.pop(name, None)) for name in ("header", "quotes")} | {
        "format": text_option("format", options.pop("format", None)),
        "delimiter": one_character(options.pop("delimiter", None)),
        "ends": [as_text(end) for end in asked_ends(options)],
        "weight": "none" if weight is None else as_text(weight),
    }
    return _core.Graph.read(encoded(path), given)


def is_weighted(options: Options) -> bool:
    """Whether to use weights that have no name. Only weight=None has an effect on those."""
    if options.get("weight", "") is not None:
        return True
    del options["weight"]
    return False


def attribute_weights(attributes: Sequence[Mapping[Any, Any]], options: Options) -> Column | None:
    asked = options.pop("weight", "")
    if asked is None:
        return None
    name = "weight" if asked == "" else asked
    lacking = sum(name not in edge for edge in attributes)
    if 0 < lacking < len(attributes):
        warn([f"{lacking} of {len(attributes)} edges have no attribute {name!r}, and weigh 1"])
    elif lacking:
        others = {k: None for edge in attributes for k, v in edge.items() if isinstance(v, Real)}
        advice = f"; weight= chooses among {', '.join(map(repr, list(others)[:6]))}"
        if others or asked != "":
            warn([f"no edge has the attribute {name!r}, so each weighs 1{advice * bool(others)}"])
    return objects(edge.get(name, 1) for edge in attributes)


def networkx_edges(view: Iterable[Any], nodes: Iterable[Hashable], options: Options) -> Edges:
    """Reads edges that are tuples of two ends and, last, a dict of attributes."""
    edges = list(view)
    labels, first, second = numbered((edge[:2] for edge in edges), nodes)
    weights = attribute_weights([edge[-1] for edge in edges], options)
    return Edges(len(labels), first, second, weights, labels, "separate")


def view_edges(view: Any, options: Options) -> Edges:
    if isinstance(view, Mapping):
        if "weight" not in options and any("weight" in edge for edge in view.values()):
            warn(["the edges weigh what their attribute 'weight' says; weight=None ignores it"])
        return networkx_edges(((*key[:2], edge) for key, edge in view.items()), (), options)
    rows = list(view)
    if getattr(view, "keys", False):  # A multigraph's keys are not weights.
        rows = [row[:2] + row[3:] for row in rows]
    options.setdefault("listing", "separate")
    if rows and isinstance(rows[0][-1], Mapping):
        return networkx_edges(rows, (), options)
    options.setdefault("format", "edges")
    return listed_edges(rows, options)


def matrix_edges(matrix: Any, options: Options, labels: Labels = None) -> Edges:
    if options.pop("format", "matrix") != "matrix":
        raise InputError("this is a matrix, and the format says otherwise")
    entries = square_entries(matrix)
    size, rows, columns, values = entries
    listing = "mirrored" if entries.is_nearly_symmetric() else "separate"
    fills_both_sides = (rows < columns).any() and (rows > columns).any()
    if listing == "separate" and fills_both_sides and "listing" not in options:
        warn(["the matrix is not symmetric, so the two entries of a pair add"])
    return Edges(size, rows, columns, values if is_weighted(options) else None, labels, listing)


def are_integers(column: Column) -> bool:
    if column.dtype != object:
        return column.dtype.kind in "biu"
    # NumPy's durations are a subclass of its integers.
    return all(
        isinstance(end, int | np.integer) and not isinstance(end, np.timedelta64) for end in column
    )


def refuse_rounded(column: Column) -> None:
    if column.dtype == object:
        column = np.array([end for end in column if isinstance(end, float | np.floating)])
    if column.dtype.kind == "f" and len(column):
        if abs(column).max() > 2.0 ** (np.finfo(column.dtype).nmant + 1) - 1:
            raise InputError(
                f"the ends are floats too large for {column.dtype} to keep apart, so they may "
                "have been rounded; load them as integers or strings"
            )


def column_edges(first: Column, second: Column, weights: Column | None, options: Options) -> Edges:
    """Integer ends are vertex numbers up to the limit, and all others are labels."""
    for column in (first, second):
        refuse_missing("an end of an edge", column)
        refuse_rounded(column)
    if are_integers(first) and are_integers(second):
        highest = max(int(first.max()), int(second.max())) if len(first) else -1
        if (
            len(first)
            and (lowest := min(first.min(), second.min())) < 0
            and highest < _core.max_variables
        ):
            raise InputError(f"a vertex must be from 0 up, not {lowest}; give labels as strings")
        if highest < _core.max_variables:
            if highest > 10**7 + 100 * len(first) and "vertices" not in options:
                advice = "give them as strings if they are labels"
                warn([f"integer ends are vertex numbers, so there are {highest + 1}; {advice}"])
            first, second = (
                integers("a vertex", ends.tolist() if ends.dtype == object else ends, np.uint32)
                for ends in (first, second)
            )
            vertices = whole("vertices", options.pop("vertices", highest + 1))
            return Edges(vertices, first, second, weights)
    labels, first, second = numbered(zip(first.tolist(), second.tolist(), strict=True))
    texts = {label for label in labels if isinstance(label, str)}
    if twins := [label for label in labels if not isinstance(label, str) and str(label) in texts]:
        warn([f"the ends {twins[0]!r} and {str(twins[0])!r} are read as different vertices"])
    if "" in texts:
        warn(["an end of an edge is an empty string, which is read as one vertex"])
    return Edges(len(labels), first, second, weights, labels)


def is_matrix(square: NDArray[Any], options: Options, holds_tuples: bool = False) -> bool:
    """Whether a square of numbers without names is a matrix. Small ones are usually edges."""
    if "format" in options or "ends" in options or options.get("weight") not in (None, ""):
        return options.get("format") == "matrix"
    if len(square) not in (2, 3) or square.dtype == bool:
        return len(square) > 0
    signs = np.array_equal(square, square.T), not square.diagonal().any()
    if not (all(signs) if holds_tuples else any(signs) or np.isin(square, (0, 1)).all()):
        return False
    ends = square[:, :2]
    if not holds_tuples and ((ends < 0) | (ends != np.floor(ends))).any():
        return True
    warn([MAY_BE_MATRIX])
    return False


def unnamed_edges(columns: list[Column], options: Options) -> Edges:
    options.pop("format", None)
    if "ends" in options:
        return named_edges(Frame([str(n + 1) for n in range(len(columns))], columns), options)
    if len(columns) not in (2, 3):
        raise InputError(
            "edges are rows of two ends and perhaps a weight, and an adjacency matrix is square; "
            f"these rows have {len(columns)} entries, among which ends= and weight= can choose"
        )
    weights = None
    if len(columns) == 3 and len(columns[2]) and all(isinstance(w, Mapping) for w in columns[2]):
        weights = attribute_weights(columns[2].tolist(), options)
    elif is_weighted(options) and len(columns) == 3:
        weights = columns[2]
    return column_edges(columns[0], columns[1], weights, options)


def refuse_written_index(names: list[str], weight: str) -> None:
    """Refuses a table from pandas' `to_csv` whose index would become an end or hide the weights."""
    is_misread = names[:1] == ["Unnamed: 0"] or (
        names[:1] == [""] and len(names) == 4 and not weight
    )
    if is_misread and len(names) > 2 and only_count(names[1:]):
        raise InputError(
            "the first column is an index that pandas wrote, and the others only have numbers for"
            " names; drop the index, or give ends= and weight="
        )


def named_edges(frame: Frame, options: Options) -> Edges:
    def spelled(column: Any) -> str:
        # In Python a name may be an integer, and then it wins over a place.
        is_name = frame.names.count(column) == 1
        return str(frame.names.index(column) + 1) if is_name else as_text(column)

    options.pop("format", None)
    names, asked = [as_text(name) for name in frame.names], options.pop("weight", "")
    ends = [spelled(end) for end in asked_ends(options)]
    weight = "none" if asked is None else "" if asked == "" else spelled(asked)
    if not ends:
        refuse_written_index(names, weight)
    chosen = _core.choose_edge_columns(names, ends, weight)
    first, second, third, notes = chosen.first, chosen.second, chosen.weight, chosen.notes
    is_positional = len(names) == 3 and {first, second} == {0, 1} and not ends and not weight
    if is_positional and third is None and is_numeric(frame.column(2)):
        # A frame's third column is its weight whatever its name, unlike that of a file.
        third = 2
        notes = [f"the column {names[2]!r} is read as the weight; weight= names one, or is None"]
    warn(notes)
    weights = None if third is None else frame.column(third)
    first, second = sorted((first, second))
    return column_edges(frame.column(first), frame.column(second), weights, options)


def table_edges(frame: Frame, options: Options) -> Edges:
    is_open = "ends" not in options and options.get("format") != "edges"
    table = frame.with_row_labels() if is_open else frame
    size, is_unnamed = len(table.names), table.names == list(range(len(table.names)))
    reads_matrix = options.get("format") == "matrix"
    if is_open and not reads_matrix and size == table.rows > 0:
        columns = [table.column(number) for number in table.column_order() or range(size)]
        if table.column_order() and (size > 3 or not is_unnamed):
            reads_matrix = True
            if size <= 3:
                warn(["the rows have the columns' labels, so this is read as an adjacency matrix"])
        elif all(column.dtype != object for column in columns):
            square = np.column_stack(columns)
            if only_count(table.names):
                reads_matrix = is_matrix(square, options)
            elif size > 3 and np.array_equal(square, square.T):
                reads_matrix = True
            elif not square.diagonal().any():
                warn([MAY_BE_MATRIX])
    if reads_matrix:
        columns, labels = table.square()
        return matrix_edges(side_by_side(columns), options, labels)
    if levels := [name for name in getattr(frame.index, "names", ()) if name is not None]:
        warn([f"not used: the index {levels}; reset_index() makes columns of it"])
    if is_unnamed and "ends" not in options and options.get("weight") not in frame.names:
        return unnamed_edges([frame.column(number) for number in range(size)], options)
    return named_edges(frame, options)


def array_edges(source: Any, options: Options) -> Edges:
    rows = dense_numbers("the edges", source)
    if rows.ndim != 2:
        raise InputError(f"edges are rows, and the shape is {rows.shape}")
    if options.get("format") == "matrix" or (
        len(rows) == rows.shape[1] and is_matrix(rows, options)
    ):
        return matrix_edges(rows, options)
    columns = list(rows.T)
    if rows.dtype.kind == "f" and (len(columns) in (2, 3) or "ends" in options):
        # One type serves the whole array, so decimal weights make floats of the ends.
        ends = [str(end) for end in asked_ends(dict(options))]
        names = [str(number + 1) for number in range(len(columns))]
        chosen = _core.choose_edge_columns(names, ends, "")
        for number in (chosen.first, chosen.second):
            refuse_missing("an end of an edge", columns[number])
            refuse_rounded(columns[number])
            columns[number] = integers("a vertex", columns[number], np.int64)
    return unnamed_edges(columns, options)


def field_names(record: Any) -> list[str]:
    """The names of the fields of a NumPy record or of a row of a data frame, if it has any."""
    if isinstance(record, np.void):
        return list(record.dtype.names or ())
    names = list(record.index) if hasattr(type(record), "iloc") else []
    return names if all(isinstance(name, str) for name in names) else []


def listed_edges(source: Iterable[Any], options: Options) -> Edges:
    items = list(source)
    if any(kind_of(item) is Kind.TEXT for item in items[:1]):
        raise InputError("an edge is (from, to) or (from, to, weight), not a string")
    if items and (names := field_names(items[0])):
        return named_edges(Frame(names, [[item[n] for item in items] for n in names]), options)
    if items and all(isinstance(item, Mapping) for item in items):
        names = list({name: None for item in items for name in item})
        return named_edges(Frame(names, [[item.get(n) for item in items] for n in names]), options)
    try:
        rows = [tuple(item.tolist() if hasattr(item, "tolist") else item) for item in items]
    except TypeError:
        raise InputError("an edge is (from, to) or (from, to, weight)") from None
    if len({len(row) for row in rows}) > 1:
        raise InputError("the rows have different lengths; all edges have a weight, or none")
    width = len(rows[0]) if rows else 2
    columns = [objects(unwrapped(row[number]) for row in rows) for number in range(width)]
    if items and hasattr(items[0], "_fields"):
        return named_edges(Frame(list(items[0]._fields), columns), options)
    if options.get("format") == "matrix":
        return matrix_edges(rows, options)
    if len(rows) == width and (square := np.array(rows, object)).ndim == 2:
        if all(isinstance(entry, Real) and abs(float(entry)) < 2**63 for entry in square.flat):
            if is_matrix(np.array(rows), options, isinstance(items[0], tuple)):
                return matrix_edges(rows, options)
    return unnamed_edges(columns, options)


def mapped_edges(source: Mapping[Any, Any], options: Options) -> Edges:
    if all(isinstance(pair, tuple) and len(pair) == 2 for pair in source):
        options.setdefault("format", "edges")
        return listed_edges([(*pair, weight) for pair, weight in source.items()], options)
    if holds_columns(source):
        lists = [column for column in source.values() if kind_of(column) is Kind.ITEMS]
        names_keys = any(isinstance(v, str) and v in source for column in lists for v in column)
        if not names_keys or "ends" in options or "format" in options:
            return table_edges(frame_of(source), options)
    raise InputError(
        "a dict must hold named columns or map pairs to weights; give an adjacency list as "
        "networkx.Graph(it), or say format='edges' if these are columns"
    )


def edges_of(source: Any, options: Options) -> Edges:
    kind = kind_of(source)
    if options.get("format", "edges") not in ("edges", "matrix"):
        warn_unused({"format": options.pop("format")}, kind.value)
    if kind is Kind.GRAPH:
        return networkx_edges(source.edges(data=True), source.nodes, options)
    if is_edge_view(source):
        return view_edges(source, options)
    if kind is Kind.SPARSE:
        return matrix_edges(source, options)
    if kind is Kind.TABLE:
        return table_edges(frame_of(source), options)
    if kind is Kind.MAPPING:
        return mapped_edges(source, options)
    if kind is Kind.COLUMN:
        return listed_edges(column_of(source), options)
    if kind is Kind.ARRAY and (is_on_device(source) or not isinstance(source, Iterable)):
        return array_edges(source, options)
    if isinstance(source, np.ndarray | memoryview) and np.asarray(source).dtype.kind in "biuf":
        return array_edges(source, options)
    if isinstance(source, tuple) and source and isinstance(source[0], Mapping):
        if isinstance(source[-1], Real):
            raise InputError("a tuple of terms and an offset is no graph; kwise.qubo solves a QUBO")
    if kind in (Kind.ARRAY, Kind.ITEMS):
        return listed_edges(source, options)
    advice = "; kwise.qubo solves it" if kind is Kind.MODEL else ""
    raise InputError(f"a {type(source).__name__} is no graph{advice}")


def graph_of(source: Any, weight: str | int | None, given: Options) -> tuple[_core.Graph, Labels]:
    """Reads a graph and its labels, and removes the options about reading from `given`."""
    options = {name: value for name in OPTIONS if (value := given.pop(name, None)) is not None}
    if not isinstance(weight, Hashable):
        raise InputError(f"weight names a column or an attribute, and is {kind_of(weight).value}")
    if weight != "":
        options["weight"] = weight
    labels: Labels
    if is_path(source):
        graph = read_graph(source, options)
        labels = file_labels(graph.labels())
    else:
        edges = edges_of(source, options)
        weights, labels = edges.weights, edges.labels
        if weights is not None:
            refuse_missing("the weight", weights, ", or give weight=None")
        amounts = dense_numbers("weights", [] if weights is None else weights)
        if amounts.ndim != 1:
            raise InputError("weights must be single numbers")
        how = choice("listing", options.pop("listing", edges.listing), LISTINGS)
        graph = _core.Graph.from_edges(edges.vertices, edges.first, edges.second, amounts, how)
    warn_unused(options, f"this {type(source).__name__}" if not is_path(source) else "a file")
    warn(graph.notes())
    return graph, labels

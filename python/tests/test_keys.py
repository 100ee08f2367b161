import array
import collections
import datetime as dt
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import kwise
from support import refused

pytestmark = pytest.mark.filterwarnings("error::kwise.Note")


def sketch_of(*batches):
    sketch = kwise.Sketch()
    for keys in batches:
        sketch.add(keys)
    return sketch


def counted(*arguments):
    sketch = kwise.CountSketch(64, 3)
    sketch.add(*arguments)
    return sketch


def arrow_forms(column):
    """Each is a slice, so that its offset is not 0."""
    padded = pa.concat_arrays([column[:3], column])
    yield padded[3:]
    yield pa.chunked_array([column[:5], column[:0], column[5:]])
    yield pa.table({"only": padded})[3:]
    yield pa.StructArray.from_arrays([padded[1:]], ["only"])[2:]
    yield pa.DictionaryArray.from_arrays(pa.array(range(len(column) + 2), pa.int16()), padded[1:])[
        2:
    ]
    yield pa.RunEndEncodedArray.from_arrays(list(range(1, len(column) + 3)), padded[1:])[2:]
    yield list(column)


def containers(values, arrow_types):
    yield from (values, tuple(values), iter(values), dict(enumerate(values)).values())
    yield np.array(values, object)
    yield np.ma.array(np.array(values, object), mask=[value is None for value in values])
    yield pd.Series(values, dtype=object)
    yield pl.Series(values, dtype=pl.Object)
    yield pl.DataFrame([pl.Series(values, dtype=pl.Object)])
    for kind in arrow_types:
        column = pa.array(values, kind)
        yield from arrow_forms(column)
        yield pl.Series(column)
        if kind != pa.string_view():
            held = pd.Series(column, dtype=pd.ArrowDtype(kind))
            yield from (held, held.to_frame(), held.array, pd.Index(held))


def random_keys(random, sort):
    """Values, the plain keys that they stand for, and Arrow's types for them."""
    numbers = random.integers(-(10**9), 10**9, 20).tolist()
    if sort == "integers":
        ids = [number * 2**33 + 1 for number in numbers]
        return ids, ids, [pa.int64(), pa.decimal128(38, 0), pa.decimal128(30, 2)]
    if sort == "floats":
        return list(map(float, numbers)), numbers, [pa.float64()]
    if sort == "strings":
        words = [f"{number}é"[: number % 13] * (number % 3) for number in numbers]
        return words, words, [pa.string(), pa.large_string(), pa.string_view()]
    if sort == "dates":
        days = [number % 10**6 - 10**5 for number in numbers]
        dates = [dt.date(1970, 1, 1) + dt.timedelta(day) for day in days]
        return dates, [day * 86400 * 10**9 % 2**64 for day in days], [pa.date32(), pa.date64()]
    plain = [number * 10**9 for number in numbers]
    if sort == "durations":
        return [dt.timedelta(seconds=n) for n in numbers], plain, [pa.duration("ms")]
    zone = dt.timezone(dt.timedelta(hours=-5))
    kinds = [pa.timestamp("s"), pa.timestamp("us", "Asia/Tokyo"), pa.timestamp("ns", "UTC")]
    return [dt.datetime.fromtimestamp(number, zone) for number in numbers], plain, kinds


@pytest.mark.parametrize("gaps", [0, 0.3, 1])
@pytest.mark.parametrize("sort", ["integers", "floats", "strings", "dates", "durations", "times"])
def test_the_same_keys_in_every_container(sort, gaps):
    random = np.random.default_rng([len(sort), int(10 * gaps)])
    values, plain, kinds = random_keys(random, sort)
    present = random.random(len(values)) >= gaps
    values = [value if kept else None for value, kept in zip(values, present, strict=True)]
    plain = [key for key, kept in zip(plain, present, strict=True) if kept]
    weights = random.integers(1, 99, len(values))
    h = kwise.Generator(seed=1)
    for form in containers(values, kinds):
        assert sketch_of(form) == sketch_of(plain), form
    for form in containers(values, kinds):
        assert counted(form, weights) == counted(plain, weights[present]), form
    for form in containers(values, kinds):
        if present.all():
            assert np.array_equal(h.hash(form), h.hash(plain)), form
        else:
            with refused(f"index {present.argmin()} is missing"):
                h.hash(form)


def test_a_long_column_of_views_keeps_every_string():
    words = [None if i % 1001 == 0 else f"{i:0{i // 3 % 20}}" for i in range(70_000)]
    column = pl.Series(words)
    for form, plain in ((column[5:], words[5:]), (column.reverse(), words)):
        found, expected = kwise.Sketch(2**17), kwise.Sketch(2**17)
        found.add(form)
        expected.add(plain)
        assert found == expected


def test_a_time_is_its_nanoseconds_in_any_unit():
    expected = sketch_of([1704067200 * 10**9])
    for unit in ("Y", "M", "D", "h", "m", "10s", "ms", "us", "ns"):
        times = np.array(["2024-01-01", "NaT"], f"M8[{unit}]")
        assert sketch_of(times) == sketch_of(list(times)) == sketch_of(*times) == expected
    zoned = pd.Series(pd.to_datetime(["2024-01-01 09:00", None])).dt.tz_localize("Asia/Tokyo")
    for form in (zoned, list(zoned), pd.Index(zoned), zoned.astype("category")):
        assert sketch_of(form) == expected
    assert sketch_of(pd.Timestamp(5), pd.Timedelta(6), np.datetime64(7000, "ps")) == sketch_of(
        [5, 6, 7]
    )
    noon = [dt.time(12)]
    assert sketch_of(noon, pl.Series(noon), pa.array(noon, pa.time32("s"))) == sketch_of(
        43200 * 10**9
    )
    assert counted(zoned).entry(dt.date(2024, 1, 1)).value == 1


def test_single_values_count_as_in_arrays():
    assert sketch_of("a", None, np.nan, pd.NA, pd.NaT, np.ma.masked, "b") == sketch_of(["a", "b"])
    mixed = [np.True_, np.float32(2), np.float32("nan"), Decimal(3), np.array(4.0), np.int8(-1)]
    assert sketch_of(mixed) == sketch_of(*mixed) == sketch_of([1, 2, 3, 4, -1])
    for text in (bytearray(b"abc"), memoryview(b"abc"), memoryview(b"a-b-c")[::2]):
        assert sketch_of(text) == sketch_of([text, None]) == sketch_of("abc")
    assert sketch_of(memoryview(np.array([1, 2]))) == sketch_of([1, 2])
    assert sketch_of(np.array([(1,), (2,)], [("id", "i4")])) == sketch_of([1, 2])
    assert sketch_of(pa.array([False, None, True, True])[1:]) == sketch_of(1)


def test_arrows_scalars_keep_their_nanoseconds():
    ticks, h = [1001, 1002, None], kwise.Generator(seed=1)
    for kind in (pa.time64("ns"), pa.duration("ns"), pa.timestamp("ns", "Asia/Tokyo")):
        column = pa.array(ticks, kind)
        held = pd.array(column, pd.ArrowDtype(kind))
        runs = pa.RunEndEncodedArray.from_arrays([1, 2, 3], column)
        for form in (list(column), list(column.dictionary_encode()), list(runs), pd.Index(held)):
            assert sketch_of(form) == sketch_of(ticks), form
        assert sketch_of(*column, held) == sketch_of(ticks)
        assert h.hash(list(column[:2])).tolist() == [h(1001), h(1002)]
        assert counted([1001]).entry(column[0]).value == 1
    far = pa.array([10**12], pa.timestamp("s"))
    assert h.hash(list(far)).tolist() == h.hash(far).tolist()
    with refused("integers or reals"):
        counted([1], [pa.scalar(5, pa.duration("ns"))])


class Relation:
    """Stands for a result of DuckDB, which names the type UUID and exports plain text."""

    columns, types = ("id",), ("UUID",)

    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table({"id": [str(uuid.UUID(int=1))]}).__arrow_c_stream__()


def test_a_column_of_uuids_has_a_note_in_either_form():
    one = uuid.UUID(int=1)
    column = pa.array([one.bytes], pa.uuid())
    held = pd.Series(column, dtype=pd.ArrowDtype(column.type))
    forms = [(form, one.bytes) for form in (column, pa.table({"id": column}), held)]
    for form, key in [*forms, (Relation(), str(one))]:
        with pytest.warns(kwise.Note, match="UUID.*different keys"):
            assert sketch_of(form) == sketch_of(key)


@pytest.mark.parametrize("kind", ["TIME WITH TIME ZONE", "UHUGEINT"])
def test_a_column_that_duckdb_exports_with_a_loss_has_a_note(kind):
    relation = Relation()
    relation.types = (kind,)
    with pytest.warns(kwise.Note, match="DuckDB exports"):
        sketch_of(relation)


def test_a_mapping_of_columns_is_never_counted_in_silence():
    ids, h = [5, 6, 5], kwise.Generator(seed=1)
    for column in (ids, np.array(ids), np.ma.array(ids), pd.Series(ids), pa.array(ids)):
        for read in (sketch_of, counted, lambda keys: h.hash(keys).tolist()):
            with pytest.warns(kwise.Note, match="its column 'id'"):
                assert read({"id": column}) == read(ids)
            with pytest.warns(kwise.Note, match="dict of columns"):
                assert read({"id": column, "other": column}) == read(["id", "other"])
        assert counted(list("abc"), {"n": column}) == counted(list("abc"), ids)
    with pytest.warns(kwise.Note, match="dict of columns"):
        sketch_of(pd.DataFrame({"id": ids}).to_dict())
    assert sketch_of({"a": 1, "b": "text", "c": np.array(2)}) == sketch_of(list("abc"))


@pytest.mark.parametrize("kind", [pl.Int128, pl.UInt128, pl.Decimal(38, 0)], ids=str)
def test_wide_integers_are_read_if_they_fit_64_bits(kind):
    for ids in ([1, None, 2**64 - 1], [7, 8] if kind == pl.UInt128 else [7, -8]):
        column = pl.Series([0, *ids], dtype=pl.Int128).cast(kind)[1:]
        assert sketch_of(column) == sketch_of(column.to_frame()) == sketch_of(ids)
    small = pl.Series([3, 4], dtype=kind)
    assert counted([1, 2], small) == counted([1, 2], [3, 4])
    assert kwise.freivalds(small.to_frame(), [[2]], [[6], [8]])
    rows = kwise.table("poly", bits=2, k=2, seeds=small, positions=3)
    assert np.array_equal(rows, kwise.table("poly", bits=2, k=2, seeds=[3, 4], positions=3))
    wide = pl.Series([1, 2**70], dtype=pl.Int128).cast(kind)
    for form in (wide, wide.to_list()):
        with refused(f"64-bit integer, from -2^63 to 2^64 - 1, not {2**70}"):
            sketch_of(form)
    with refused(f"up to 64 bits, not {2**70}"):
        counted([1, 2], wide)


@pytest.mark.parametrize(
    ("cause", "keys"),
    [
        ("UUID", pl.Series([uuid.UUID(int=1)])),
        ("object", pd.Series([object()])),
        ("tuple", [(1, 2)]),
        ("levels", pd.MultiIndex.from_tuples([(1, 2)])),
        ("nanoseconds", np.array([1], "M8[ps]")),
        ("fixed length", np.timedelta64(1, "M")),
        ("whole", pa.array([Decimal("1.5")])),
        ("2 columns", np.zeros(1, "i4,i4")),
        ("dictionary", pa.DictionaryArray.from_arrays([3], ["a"], safe=False)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_key_is_refused(cause, keys):
    with refused(cause):
        sketch_of(keys)


@pytest.mark.parametrize(
    ("word", "arguments"),
    [
        ("2.53", [pd.Series([2**53 + 1, None])]),
        ("2.53", [[1, -(2.0**53)]]),
        ("2.24", [pl.Series([2**24], dtype=pl.Float32)]),
        ("2.24", [np.float32(2**24)]),
        ("2.24", [list(pa.array([2**24], pa.float32()))]),
        ("2.24", [array.array("f", [2**24])]),
        ("rows", [np.eye(2, dtype=int)]),
        ("extension", [pa.array(pd.period_range("2024", periods=2, freq="M"))]),
        ("indexes", [pd.Series([1, 2]), pd.Series([3, 4], [1, 0])]),
        ("counts", [pd.Series(["a", "a"], name="word").value_counts()]),
        ("mapping", [{"a": 2}, [3]]),
        ("order", [{1, 2}, [3, 4]]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_doubtful_reading_has_a_note_at_the_callers_line(word, arguments):
    with pytest.warns(kwise.Note, match=word) as notes:
        counted(*arguments)
    assert {note.filename for note in notes} == {__file__}


def test_a_plain_reading_has_no_note():
    sketch_of([2.0**53 - 1], np.float32(2**24 - 1), np.ones((3, 1), int))
    counted(pd.DataFrame({"name": ["a", "b"]}))
    counted(np.eye(2, dtype=int), np.eye(2)).entries(np.eye(2))
    with pytest.warns(kwise.Note, match="rows"):
        assert sketch_of(np.eye(2)) == sketch_of([0, 1])


def test_weights_in_every_container():
    keys, weights = ["a", None, "b", "c", None, "a"], [2**60 + 1, None, 2, -3, 9, 4]
    expected = counted(["a", "b", "c"], [2**60 + 5, 2, -3])
    for form in (*containers(weights, [pa.int64()]), pd.Series(weights, dtype="Int64")):
        assert counted(keys, form) == expected, form
    for form in containers(weights, [pa.int64()]):
        with refused("index 1 is missing"):
            counted(list("abcdef"), form)
    counts = collections.Counter("aaaaabb")
    assert counted(counts) == counted(counts.keys(), counts.values()) == counted(list("aaaaabb"))
    assert counted({"a": 0.5}) == counted("a", 0.5) == counted(["a"], [Decimal("0.5")])
    for cause, form in [("order", {1}), ("order", {"a": 1}), ("strings", pl.Series(["1"]))]:
        with refused(cause):
            counted(["a"], form)

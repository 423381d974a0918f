"""Text files of edges, as people and programs save them."""

import gzip
import os

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import nx_sublinear as nxs
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import DEFAULT_WEIGHT, WeightRule

from_edges = nxs.GraphOracle.from_edges
NUMBERS, WORDS = {(1, 2, 0.5), (2, 3, 4.0)}, {("a", "b", 0.5), ("b", "c", 4.0)}
HEADER = "source,target,weight\n"


def edges_of(G):
    with reading(G, DEFAULT_WEIGHT, WeightRule()) as reader:
        (_, u, v, w), names = reader.edges(), list(reader.index.names)
    return {(*sorted([names[a], names[b]]), x) for a, b, x in zip(u, v, w.tolist())}


@pytest.fixture
def read(tmp_path):
    def read(text, *names, **keywords):
        (path := tmp_path / "pairs.csv").write_bytes(text.encode() if type(text) is str else text)
        return edges_of(from_edges(path, *names, **keywords))

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("nx_sublinear.inputs.tables.text._lines._BLOCK", 8)


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", ", ", " ; ", "   ", " \t"])
def test_separators_with_and_without_a_header(read, separator):
    for expected in (NUMBERS, WORDS):
        rows = "".join(f"{u},{v},{w}\n" for u, v, w in sorted(expected))
        for top in ("", HEADER, "# Made by hand\n%\n\n", f"Pairs of this year\n\n{HEADER}"):
            assert read((top + rows).replace(",", separator)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffsource,target,weight\r\n1,2,0.5\r\n2,3,4",
        "1,2,0.5\r2,3,4\r",
        '"Source","Target","Type","WEIGHT"\n"1","2","a\n# b, ""c""","0.5"\n2,3,5" disk,4\n',
        ",weight,target,source\n0,.5,2,1\n1,4e0,3,2\n",
        "sep=;\nEdges by source and target;;\nsource;target;weight\n1;2;0,5\n;;\n2;3;4\n;;\n",
        f'{HEADER}1,2,"0,5"\n\n# a note, with "a quote, and commas\n#note\n  \n2,3,4\n',
        f"{HEADER}1,2,0.5\n\ufeff{HEADER}2,3,4\n",
        f"{HEADER}1.0,2,0.5\n2.0,3,4\n",
        "# weight source target\n0.5 1 2\n4 2 3\n",
        "# FromNodeId\tToNodeId\tWeight\n1\t2\t0.5\n#9\t8\t7\n2\t3\t4\n",
        "p edge 3 2\n  1   2 0.5 \n  2   3   4\n",
        "Pairs\n1 2\t0.5\n2 3\t4\n",
        "1;2;0.5;\n2;3;4;\n",
        "1 2 0.5\n\t# Note 7\n2 3 4\n",
        "1 2 0,5\n2 3 4,0\n",
        "# Terms\n" * 1001 + "1,2,0.5\n2,3,4\n",
    ],
    ids=lambda text: text[:30],
)
def test_files_as_they_are_saved(read, text, request):
    assert read(text) == NUMBERS
    request.getfixturevalue("small_blocks")
    assert read(text.replace("# Terms\n", "", 990)) == NUMBERS


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", "8"],
        ["-0", "0", "0x1F"],
        ["1.10", "1.1", "1e5"],
        ["12345678901234567890", "92345678901234567890", "92345678901234567891"],
        ["a, b", 'say "c"', "é; ü"],
        ["##ing", "C#", "#java"],
        ["NA", "null", "DE"],
        [-(2**63), 0, 2**63 - 1],
        [5, 2**63, 2**64 - 1],
    ],
    ids=str,
)
def test_ids_stay_whole(tmp_path, small_blocks, ids):
    """The last row may be the first to show the type of the ids."""
    expected = [(ids[0], ids[1], 0.5), (ids[1], ids[2], 4.0), (ids[0], ids[2], 1.0)]
    first = (str(1), str(2), 1.0) if type(ids[0]) is str else (1, 2, 1.0)
    expected = expected if "NA" in ids else [first, *expected]
    table = pd.DataFrame(expected, columns=["source", "target", "weight"], dtype=object)
    table.to_csv(path := tmp_path / "pairs.csv", index=False)
    for store in (None, tmp_path / "store"):
        assert edges_of(from_edges(path, path=store)) == {(*sorted(x[:2]), x[2]) for x in expected}


def test_a_header_alone_is_a_graph_without_nodes(read, tmp_path):
    assert read(HEADER) == read(HEADER, path=tmp_path / "store") == set()


def test_quotes_keep_separators_and_spaces(read):
    assert read('"a;b",c\nc,"d;e"\n') == {("a;b", "c", 1), ("c", "d;e", 1)}
    assert read('source, target\n a , " a"\nb c, "d , e" \n') == {
        (" a", "a", 1),
        ("b c", "d , e", 1),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}a,b,1\n\n# note\nb,,1\n", "line 5 .* nothing in the column 'target'"),
        (f'{HEADER}"",b,1\n', "line 2 .* nothing in the column 'source'"),
        (",2,1\n2,3,1\n", "line 1 .* nothing in the column 'source'"),
        (f"{HEADER}1,2,1\n2,NA,1\n", "line 3 .* 'NA' in the column 'target', among integers"),
        (f"{HEADER}a,b,1\nb,c,\n", "line 3 .* nothing in the column 'weight'"),
        (f"{HEADER}a,b,1\nb,c,nan\nc,d,1\n", "line 3 .* 'nan' .* not a number"),
        ("source;target;weight\na;b;1,234\n", "line 2 .* '1,234' .* thousands"),
        ("source;target;weight\na;b;0,5\nb;c;1.234\n", "line 3 .* decimal comma"),
        (f"{HEADER}1,2,1\n1.23457E+11,2,1\n", "line 3 .* lost the last digits"),
        (f"{HEADER}a,1.2345678901234568e+18,1\n", "line 2 .* lost the last digits"),
        (f"{HEADER}a,b,1\nb,c,1,2\n", "line 3 .* has 3 columns"),
        ("a,b\nc,d\ne,f,1\ng,h,2\ni,j,3\n", "line 1 .* has 3 columns"),
        ("1 2\n2 3\n3 4 5\n", "line 3 .* has 2 columns"),
        ('source,target,note\na,b,"x\nb,c,y\n', "line 2 .* quote that is not closed"),
        ('source,target,note\na,b,"x\nb,c,"y\nc,d,z\n', "line 2 .* quote that is not closed"),
        ('source,target\na,"b\nc,d"\n', "line 2 .* cannot span lines"),
        (f"a,b,1\n{HEADER}b,c,1\n", "line 1 .* a title or an edge"),
        ("Ann B Lee,Bob C Ray\n", "separated by ',' or by ' '"),
        ("", "no header and no edges"),
        ('source,target\n"Big" Joe,b\n', "line 2 .* quote that is not closed"),
        ("a\tb\t1\n#\tb\t1\n", "line 2 .* a comment or an edge"),
        ("a % 1\n% b 1\n", "line 2 .* a comment or an edge"),
        ("a\nb\n", "no one number of cells"),
        ("0,1,2\na,b,0.5\n", "line 1 .* is no header with the columns"),
        ('{"source": 1, "target": 2}\n', "no table with an edge on each line"),
        (f"{HEADER}a,b,1\né,b,1\n".encode("latin-1"), "line 3 .* not text in UTF-8"),
        (HEADER.encode("utf-16"), "line 1 .* not text in UTF-8"),
        (gzip.compress(HEADER.encode(), mtime=0), "such as .gz"),
    ],
    ids=lambda x: x[:20] if type(x) is str else "",
)
def test_no_line_is_dropped_or_misread(read, text, message, request):
    with pytest.raises(ValueError, match=message):
        read(text)
    request.getfixturevalue("small_blocks")
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_advice_for_each_ambiguity(read):
    def check(text, message):
        with pytest.raises(ValueError, match=message):
            read(text)

    check(text := "ann,bob\ncy,di\n", "a header or an edge.*source=0 and target=1")
    assert read(text, 0, 1) == {("ann", "bob", 1), ("cy", "di", 1)}
    assert read(text, "ann", "bob") == {("cy", "di", 1)}
    check("from,to\nto,be\n", "a header or an edge")
    check(text := "u,v,km\n1,2,0.5\n2,3,4\n", r"\['u', 'v', 'km'\]. Pass the names")
    assert read(text, "u", "v", "km") == NUMBERS
    check(text := "1,2,9,0.5\n2,3,9,4\n", "4 columns without names.*weight=2, or weight=None")
    assert read(text, weight=3) == NUMBERS
    assert read(text, weight=None) == {(1, 2, 1), (2, 3, 1)}
    check(text := f"{HEADER}a,b,0.5\n#x,y,1\nb,c,4\n", "line 3 .* a comment or an edge")
    assert read(text.replace("#", "# ")) == WORDS
    assert read(text.replace("#x", '"#x"')) == WORDS | {("#x", "y", 1)}
    check(text := "c Roads\np sp 3 2\na 1 2 0.5\na 2 3 4\n", "a node or DIMACS.*source=1")
    assert read(text, 1, 2) == NUMBERS
    assert read("a 1 2\n", 0, 1) == {("1", "a", 2)}
    check(text := "shop|7,b,0.5\n", r"separated by '\|' or by ','.*Add a header")
    assert read(HEADER + text) == {("b", "shop|7", 0.5)}
    check(text := "1 2 {}\n2 3 {}\n", "weight=None")
    assert len(read(text, weight=None)) == 2


@pytest.mark.parametrize("ending", ["gz", "bz2", "xz", "zip", "zst"])
def test_compressed_files(tmp_path, ending):
    path, table = tmp_path / f"pairs.csv.{ending}", pd.DataFrame(sorted(WORDS))
    if ending == "zst":
        with pa.output_stream(path) as stream:
            stream.write(table.to_csv(index=False, header=False).encode())
    else:
        table.to_csv(path, index=False, header=False)
    assert edges_of(from_edges(path)) == edges_of(from_edges(path, path=tmp_path / "s")) == WORDS
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(ValueError, match="cut off"):
        from_edges(path)


def test_a_huge_line_is_refused_unread(tmp_path):
    (path := tmp_path / "pairs.csv").write_text(f"{HEADER}a,b,1\n" + "x" * 2_200_000)
    os.truncate(path, 2**32 if os.name == "posix" else 2**22)  # The rest takes no disk.
    with pytest.raises(ValueError, match=r"line 3 .* more than 1,000,000 characters"):
        from_edges(path)


def test_several_files(tmp_path):
    (tmp_path / "0.csv").write_text(f"{HEADER}1,2,0.5\n")
    (tmp_path / "1.csv").write_text("weight;target;source\n4;x;2\n")
    (tmp_path / "2.csv").touch()
    for edges in (tmp_path, tmp_path / "*.csv", sorted(tmp_path.iterdir())):
        assert edges_of(from_edges(edges)) == {("1", "2", 0.5), ("2", "x", 4)}
    (tmp_path / "3.csv").write_text("source,target\n7,8\n")
    with pytest.raises(ValueError, match=r"3\.csv.* has the columns .*0\.csv"):
        from_edges(tmp_path)


def test_a_column_in_the_name_of_a_folder(tmp_path):
    (tmp_path / "weight=4").mkdir()
    (tmp_path / "weight=4" / "0.csv").write_text("source,target\n2,3\n")
    with pytest.raises(ValueError, match="partitioning='hive'"):
        from_edges(tmp_path)
    assert edges_of(from_edges(ds.dataset(tmp_path, format="csv", partitioning="hive"))) == {
        (2, 3, 4)
    }


def test_nodes_keys_and_a_function_of_the_row(read, tmp_path):
    for store in (None, tmp_path / "store"):
        assert read("1,2\n", nodes=iter(["2", "x", "1"]), path=store) == {("1", "2", 1)}
        assert read("1,2\n", nodes=np.arange(4), path=store) == {(1, 2, 1)}
    text = "set_l,id_l,set_r,id_r,kind,km\ncrm,1,shop,1,road,2.5\ncrm,2,shop,1,ferry,\n"
    found = read(text, ["set_l", "id_l"], ["set_r", "id_r"], lambda u, v, row: row["km"])
    assert found == {(("crm", 1), ("shop", 1), 2.5)}


def test_what_numpy_saves(tmp_path):
    np.savetxt(path := tmp_path / "edges.txt", sorted(NUMBERS))
    assert edges_of(from_edges(path)) == edges_of(from_edges(np.loadtxt(path))) == NUMBERS

"""Stores whose files were changed at random.

For a longer run, set NXS_FUZZ_SEEDS to the number of changes for each store.
"""

import json
import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import nx_sublinear as nxs
from compiler import never_compile
from nx_sublinear.support.jit import _rule

from_edges, open_store = nxs.GraphOracle.from_edges, nxs.GraphOracle.open
SEEDS = range(int(os.environ.get("NXS_FUZZ_SEEDS", 25)))
N = 40
IDS = {"range": list(range(N)), "integers": [9 * i - 50 for i in range(N)][::-1]}
IDS["text"] = [f"né{i}" for i in range(N)]
JSON_VALUES = [None, True, False, -1, 0, 1, 2, 2**70, 1.5, "", "..", "/", "\0", [], {}, [[], {}, 0]]
JSON_VALUES += ["<f4", "<f8", ">i4", "<i4", "<i8", "<u8", "O", "V0", float("inf")]


def build(path, ids, version):
    """A store with every array that these ids can have."""
    rng = np.random.default_rng(0)
    u, v = np.take(ids, rng.integers(N, size=(2, 200))).tolist()
    from_edges({"source": u, "target": v, "weight": 1 + rng.random(200)}, nodes=ids, path=path)
    if version == 1:
        manifest = json.loads((path / "store.json").read_text()) | {"version": 1}
        del manifest["skips_weight"]
        for name in ("totals", "means"):
            del manifest["arrays"][name]
            (path / manifest["folder"] / name).unlink()
        for part in (manifest, *manifest["arrays"].values()):
            del part["crc32"]
        (path / "store.json").write_text(json.dumps(manifest, indent=1))


def change_bytes(file, rng):
    data = bytearray(file.read_bytes())
    place, other = rng.integers(len(data), size=2)
    word, other_word = slice(place & -4, (place & -4) + 4), slice(other & -4, (other & -4) + 4)
    match rng.integers(7):
        case 0 | 1:
            data[place] ^= 1 << rng.integers(8)
        case 2:
            data[word] = int(rng.choice([-1, 0, 1, N, 2**31 - 1])).to_bytes(
                4, "little", signed=True
            )
        case 3:
            data[word], data[other_word] = data[other_word], data[word]
        case 4:
            data[place:] = rng.bytes(len(data) - place)
        case 5:
            data[place:other] = bytes(len(data[place:other]))
        case 6:
            data[place:] = data[other:]
    file.write_bytes(data)


def change_field(file, rng):
    manifest = json.loads(file.read_text())
    parts = [manifest, manifest, manifest["arrays"], *list(manifest["arrays"].values())[::3]]
    part = parts[rng.integers(len(parts))]
    key, other = rng.choice(list(part), 2)
    match rng.integers(4):
        case 0:
            del part[key]
        case 1:
            part[key] = part[other]
        case _:
            part[key] = JSON_VALUES[rng.integers(len(JSON_VALUES))]
    file.write_text(json.dumps(manifest, indent=1))


def calls(ids):
    def tree(G, weight="weight"):
        found = nxs.single_linkage(G, weight=weight)
        return list(found.nodes), found.linkage.tolist()

    sample = {"method": "sample", "epsilon": 0.5, "seed": 0}
    labels = {node: i % 2 for i, node in enumerate(ids[:6])}
    return [
        tree,
        lambda G: tree(G, None),
        lambda G: float(nxs.dasgupta_cost(G, nxs.hierarchical_clustering(G, seed=0), weight=None)),
        lambda G: float(nxs.approx_slc_cost(G, **sample)),
        lambda G: float(nxs.approx_number_connected_components(G, weight=None, **sample)),
        lambda G: float(nxs.approx_mst_weight(G, method="scan")),
        lambda G: float(nxs.approx_dasgupta_cost(G, labels, seed=0)),
        lambda G: float(nxs.correlation_clustering_cost(G, [ids[:9], ids[9:]], weight=None)),
        lambda G: nxs.find_communities(G, weight=None, as_frame=True, seed=0).index.tolist(),
        lambda G: list(
            nxs.cluster_lp_correlation_clustering(G, missing=0, must_link=[ids[:2]], seed=0)
        ),
    ]


def outcome(function, *args):
    """The result, or the error if it is a refusal of ours. Any other is raised."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return function(*args)
    except ValueError as error:
        traceback = error.__traceback__
        while traceback.tb_next:
            traceback = traceback.tb_next
        code = traceback.tb_frame.f_code
        line = Path(code.co_filename).read_text().splitlines()[traceback.tb_lineno - 1]
        if "nx_sublinear" not in code.co_filename or "raise " not in line:
            raise
        return error


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("ids", IDS)
def test_a_changed_store_is_right_or_refused_and_never_crashes(ids, version, tmp_path, monkeypatch):
    functions = calls(IDS[ids])
    build(tmp_path, IDS[ids], version)
    expected = [outcome(function, open_store(tmp_path)) for function in functions]
    assert not any(isinstance(x, ValueError) for x in expected)
    manifest = tmp_path / "store.json"
    files = {file: file.read_bytes() for file in [manifest, *sorted(tmp_path.glob("*/*"))]}
    for seed in SEEDS:
        never_compile(monkeypatch)
        monkeypatch.setattr(_rule, "_demands", int(seed % 4 > 0))
        rng = np.random.default_rng([seed, version, len(files)])
        file = manifest if seed % 3 == 0 else list(files)[rng.integers(len(files))]
        (change_field if seed % 3 == 0 else change_bytes)(file, rng)
        if not isinstance(G := outcome(open_store, tmp_path), ValueError):
            found = [outcome(function, G) for function in functions]
            if outcome(G.validate) is None and not (version == 1 and may_be_valid(file)):
                assert found == expected, seed
        file.write_bytes(files[file])


def may_be_valid(file):
    """Without checksums, other ids and the last bits of a weight still make a graph."""
    return file.name in ("ids", "id_text", "id_offsets", "weights")


def test_validate_finds_a_flipped_bit_in_any_array(tmp_path):
    for ids in ("integers", "text"):
        build(tmp_path, IDS[ids], 2)
        open_store(tmp_path).validate()
        for file in tmp_path.glob("*/*"):
            data = file.read_bytes()
            file.write_bytes(data[:16] + bytes([data[16] ^ 1]) + data[17:])
            with pytest.raises(ValueError, match=f"damaged.*'{file.name}'"):
                open_store(tmp_path).validate()
            file.write_bytes(data)


@pytest.mark.parametrize("version", [1, 2])
def test_short_files_and_newer_versions_are_named(version, tmp_path):
    build(path := tmp_path / "g", IDS["text"], version)
    for file in path.glob("*/*"):
        copy = shutil.copytree(path, tmp_path / file.name)
        (copy / file.parent.name / file.name).write_bytes(file.read_bytes()[:-1])
        with pytest.raises(ValueError, match=f"truncated.*'{file.name}'"):
            open_store(copy)
    manifest = path / "store.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 4}))
    with pytest.raises(ValueError, match="version 4"):
        open_store(path)
    with pytest.raises(FileExistsError, match="version 4"):
        build(path, IDS["text"], 2)

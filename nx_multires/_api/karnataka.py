"""Reading the village networks of "The Diffusion of Microfinance"."""

import codecs
import os
import re
import struct
from collections.abc import Iterable, Set
from pathlib import Path
from typing import overload

import networkx as nx
import numpy as np
import pandas as pd

from nx_multires._arrays import Booleans
from nx_multires._support.arguments import flag, whole_number

_SOURCE = "https://doi.org/10.7910/DVN/U3BIHX"
_MATRICES = Path("1. Network Data", "Adjacency Matrices")
_HOUSEHOLDS = Path("2. Demographics and Outcomes", "household_characteristics.dta")
_MATRIX_NAME = re.compile(r"adj_(\w+?)_HH_vilno_(\d+)\.csv")
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\r\n.])"?[,; \t]*(?=[\r\n])', re.IGNORECASE)
_USUAL_RELATION = "visitcome"
_DERIVED = {"allVillageRelationships", "andRelationships"}  # the others' union and intersection

Files = dict[str, dict[int, Path]]  # by relation and village


@overload
def read_karnataka(
    folder: str | os.PathLike[str],
    village: int | None = ...,
    relation: str = ...,
    *,
    relations: None = ...,
    isolates: bool = ...,
) -> nx.Graph: ...


@overload
def read_karnataka(
    folder: str | os.PathLike[str],
    village: int | None = ...,
    *,
    relations: Iterable[str] | str,
    isolates: bool = ...,
) -> dict[str, nx.Graph]: ...


def read_karnataka(
    folder: str | os.PathLike[str],
    village: int | None = 59,
    relation: str = "visitcome",
    *,
    relations: Iterable[str] | str | None = None,
    isolates: bool = False,
) -> nx.Graph | dict[str, nx.Graph]:
    """Read household networks from the Karnataka microfinance archive.

    Parameters
    ----------
    folder : path
        The unpacked archive from https://doi.org/10.7910/DVN/U3BIHX: either the folder that holds
        ``Data``, or ``Data`` itself.
    village : int or None
        From 1 to 77, without 13 and 22. None joins all villages in one graph.
    relation : str
        As in the archive's file names: "visitcome", "visitgo", "borrowmoney" and so on.
    relations : list of str or "all", optional
        Read several relations instead, for `multiplex_fit`. "all" stands for the twelve that were
        asked about, without the archive's union and intersection of them.
    isolates : bool
        Keep the households that have no tie. The paper leaves them out, and so does the default.
        Keep them for anything but a replication. With `relations`, a tie in any of them counts.

    Returns
    -------
    networkx.Graph, or dict of them
        Nodes are the archive's household numbers (hhid). Each has the attributes "village";
        "caste", which is "UNKNOWN" where none was recorded; and "surveyed", which says whether the
        household was asked for its ties, and is None if the household table does not tell.
        With `relations`, a graph for each one's name, all on the same nodes.

    Raises
    ------
    FileNotFoundError
        If `folder` does not hold the archive.
    ValueError
        If the archive has no such village or relation, a village lacks a relation, or a file is
        damaged.

    Notes
    -----
    Fewer than half of the households were asked. The others appear only where someone named them,
    so no tie between two of them could be recorded. Pass those pairs to a fit as `missing`, or it
    takes the households that were not asked for unsociable ones.

    References
    ----------
    Banerjee, Chandrasekhar, Duflo and Jackson (2013), "The Diffusion of Microfinance".

    Examples
    --------
    >>> from itertools import combinations
    >>> G = nxm.read_karnataka("downloads/karnataka", 59, isolates=True)  # doctest: +SKIP
    >>> unasked = [node for node, asked in G.nodes(data="surveyed") if not asked]  # doctest: +SKIP
    >>> fit = nxm.multiresolution_fit(G, missing=combinations(unasked, 2))  # doctest: +SKIP
    >>> graphs = nxm.read_karnataka("downloads/karnataka", 59, relations="all")  # doctest: +SKIP
    >>> fit = nxm.multiplex_fit(graphs)  # doctest: +SKIP
    """
    if village is not None:
        village = whole_number("village", village)
    isolates = flag("isolates", isolates)
    data = _data_folder(folder)
    found = _matrix_files(data)
    if relations is not None and relation != _USUAL_RELATION:
        raise ValueError(f"Pass relation or relations, not both. List {relation!r} in relations.")
    names = [relation] if relations is None else _listed_relations(relations, found)
    villages = _villages(found, village, names)
    households = _read_households(data / _HOUSEHOLDS)
    place = f"village {village}" if village else "all"
    graphs = {name: nx.Graph(name=f"Karnataka {name}, {place}") for name in names}
    for number in villages:
        paths = {name: found[name][number] for name in names}
        _add_village(graphs, number, paths, households[households["village"] == number], isolates)
    return graphs[relation] if relations is None else graphs


def _add_village(
    graphs: dict[str, nx.Graph],
    number: int,
    paths: dict[str, Path],
    rows: pd.DataFrame,
    isolates: bool,
) -> None:
    """Add the same households of one village to each relation's graph, with that one's ties."""
    matrices = {name: _read_matrix(path) for name, path in paths.items()}
    for name, matrix in matrices.items():
        if rows["adjmatrix_key"].tolist() != list(range(1, len(matrix) + 1)):
            raise ValueError(
                f"{paths[name]} has {len(matrix)} rows, which do not match the {len(rows)} "
                f"households of village {number} in {_HOUSEHOLDS.name}. Take both files from "
                f"{_SOURCE}."
            )
    hhid = rows["hhid"].to_numpy(np.int64)
    kept = np.any(list(matrices.values()), axis=(0, 2)) | isolates
    attributes = rows.loc[kept, ["caste", "surveyed"]].to_dict("records")
    for name, graph in graphs.items():
        graph.add_nodes_from(
            (node, {"village": number, **own})
            for node, own in zip(hhid[kept].tolist(), attributes, strict=True)
        )
        graph.add_edges_from(hhid[np.argwhere(np.triu(matrices[name]))].tolist())


def _data_folder(folder: str | os.PathLike[str]) -> Path:
    """Return the archive's "Data" folder, given that folder or its parent."""
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be the path of the unpacked archive, not {folder!r}.")
    root = Path(folder).expanduser()
    for data in (root / "Data", root):
        if (data / _MATRICES).is_dir():
            return data
    raise FileNotFoundError(
        f"{root} does not hold the Karnataka archive: '{Path('Data', _MATRICES)}' is not there. "
        f"Download it from {_SOURCE}, unzip it, and pass the folder that holds 'Data'."
    )


def _matrix_files(data: Path) -> Files:
    """Return the archive's adjacency files of households."""
    found: Files = {}
    for path in (data / _MATRICES).iterdir():
        if match := _MATRIX_NAME.fullmatch(path.name):
            found.setdefault(match[1], {})[int(match[2])] = path
    if not found:
        raise FileNotFoundError(f"{data / _MATRICES} has no household matrices. See {_SOURCE}.")
    return found


def _listed_relations(relations: Iterable[str] | str, found: Files) -> list[str]:
    """Return the names that the argument `relations` stands for."""
    if isinstance(relations, str):
        return sorted(found.keys() - _DERIVED) if relations == "all" else [relations]
    if not isinstance(relations, Iterable):
        raise TypeError(f'relations must be a list of names or "all", not {relations!r:.60}.')
    names = sorted(relations, key=str) if isinstance(relations, Set) else list(relations)
    if not names:
        raise ValueError(f'relations is empty. Pass "all", or choose from {sorted(found)}.')
    return names


def _villages(found: Files, village: int | None, relations: list[str]) -> list[int]:
    """Return the villages to read, or raise ValueError unless each has all these relations."""
    for name in relations:
        if not isinstance(name, str) or name not in found:
            several = " For several, use relations=." if isinstance(name, list | tuple) else ""
            raise ValueError(
                f"relation {name!r} is not in the archive. Choose from {sorted(found)}.{several}"
            )
    by_relation = [set(found[name]) for name in relations]
    complete = sorted(set.intersection(*by_relation))
    villages = sorted(set.union(*by_relation)) if village is None else [village]
    for number in villages:
        present = sorted(name for name in found if number in found[name])
        if not present:
            raise ValueError(f"village {number} is not in the archive. Choose from {complete}.")
        if lacking := [name for name in relations if name not in present]:
            others = f", or one of the villages {complete}" if complete else ""
            raise ValueError(
                f"village {number} lacks {lacking} in this copy of the archive: there is no "
                f"adj_{lacking[0]}_HH_vilno_{number}.csv. Choose from its relations {present}"
                f"{others}, or get the whole archive from {_SOURCE}."
            )
    return villages


def _read_households(path: Path) -> pd.DataFrame:
    """Read each household's village, id, caste and survey status, in the matrices' order."""
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing. It comes with the archive at {_SOURCE}.")
    try:
        whole = pd.read_stata(path)
        table = whole[["village", "adjmatrix_key", "hhid", "castesubcaste"]].copy()
    except (KeyError, ValueError, EOFError, StopIteration, struct.error) as error:
        raise ValueError(
            f"{path} is not the archive's household table ({error}). Get it again from {_SOURCE}."
        ) from error
    castes = table["castesubcaste"].astype(object).fillna("")
    table["caste"] = [str(caste).strip() or "UNKNOWN" for caste in castes]
    codes = whole.get("hhSurveyed", [None] * len(table))
    if strange := [code for code in codes if not pd.isna(code) and code not in (0, 1)]:
        raise ValueError(
            f"{path} holds {strange[0]!r} in hhSurveyed, which should be 0 or 1. Get it again from "
            f"{_SOURCE}."
        )
    table["surveyed"] = [None if pd.isna(code) else bool(code) for code in codes]
    return table.sort_values(["village", "adjmatrix_key"])


def _cells(path: Path) -> list[list[str]]:
    """Return a file's cells by line, accepting the encodings and separators of spreadsheets."""
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    separators = ',;"'
    if declared := _SEPARATOR_LINE.match(text):  # the line stays, empty, for the lines' numbers
        text, separators = text[declared.end() :], separators + declared[1]
    for mark in separators:
        text = text.replace(mark, " ")
    return [line.split() for line in text.splitlines()]


def _number(cell: str) -> float | None:
    """Return a cell as a float, or None if it is no number."""
    try:
        return float(cell)
    except ValueError:
        return None


def _read_matrix(path: Path) -> Booleans:
    """Read a square 0/1 matrix, and return it symmetric and without loops."""
    remedy = f"It should be a square 0/1 matrix with no header; get it again from {_SOURCE}."
    rows = {line: row for line, row in enumerate(_cells(path), 1) if row}
    for line, row in rows.items():
        if other_spellings := set(row) - {"0", "1"}:
            if strange := [cell for cell in other_spellings if _number(cell) not in (0, 1)]:
                raise ValueError(f"{path}, line {line}, holds {min(strange)[:20]!r}. {remedy}")
            row[:] = ["1" if float(cell) else "0" for cell in row]
    for line, row in rows.items():
        if len(row) != len(rows):
            raise ValueError(
                f"{path} has {len(rows)} rows, but {len(row)} values on line {line}. {remedy}"
            )
    digits = "".join(map("".join, rows.values())).encode()
    matrix = np.frombuffer(digits, "S1").reshape(len(rows), len(rows)) == b"1"
    np.fill_diagonal(matrix, False)
    return matrix | matrix.T

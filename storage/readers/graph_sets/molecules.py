"""Molecules as graphs, through RDKit: an SD file, or a table with a column of SMILES."""

import io
from collections.abc import Iterable
from typing import Any

import polars as pl

from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.readers.graph_sets.parts import Parts, parts_of, refuse_repeats
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.source import Source
from graphlode.storage.telling.names import words

SDF_MARK = r"(.*\n){0,3}[ \d]{5,}.* V[23]000\s*$"
_MOST_CLASSES = 10  # in a column that nothing names as the class
_CLASS = (["class"], ["label"], ["target"], ["y"], ["outcome"], ["activity"])


def smiles_column(table: Table) -> str | None:
    return next((name for name in table.columns if "smiles" in words(name)), None)


def read_smiles(table: Table) -> Parts:
    chem, column = _rdkit(table.file), smiles_column(table) or ""
    table.used["smiles"] = column
    cells = table.frame[column].cast(pl.String).fill_null("")
    with chem.rdBase.BlockLogs():
        molecules = [chem.MolFromSmiles(cell) if cell else None for cell in cells]
    return _as_parts(table, molecules, "smiles")


def read_sdf(source: Source, named: dict[str, str]) -> Parts:
    """Its titles and properties are taken as a table."""
    chem = _rdkit(source.name)
    with chem.rdBase.BlockLogs():
        molecules = list(chem.ForwardSDMolSupplier(io.BytesIO(source.utf8.rstrip() + b"\n")))
    rows = [_properties(each) if each else {"name": None} for each in molecules]
    table = Table(source, named, frame=pl.DataFrame(rows, infer_schema_length=None))
    table.unit = "molecule"
    return _as_parts(table, molecules, "sdf")


def _properties(molecule: Any) -> dict[str, str]:
    own = {name: molecule.GetProp(name).strip() for name in molecule.GetPropNames()}
    return {"name": molecule.GetProp("_Name").strip()} | own


def _rdkit(file: str) -> Any:
    try:
        from rdkit import Chem
    except ImportError:
        cause = "reading molecules needs an extra: pip install rdkit"
        raise fault(file, None, cause) from None
    return Chem


def _as_parts(table: Table, molecules: list[Any], form: str) -> Parts:
    is_read = pl.Series([each is not None for each in molecules], dtype=pl.Boolean)
    if bad := len(is_read) - int(is_read.sum()):
        line = table.frame[LINE].filter(~is_read)[0]
        if 2 * bad > len(is_read):
            cause = "RDKit cannot read this molecule, nor most of the others"
            raise fault(table.file, line, cause, table.unit)
        note = f"Molecules that RDKit cannot read, skipped: {bad:,} (first: {table.unit} {line})."
        table.notes.append(Doubt(note))
    table.frame = table.frame.with_row_index(" row").filter(is_read)
    ids, classes = _ids(table), _classes(table)
    vertices: list[tuple] = []
    edges: list[tuple] = []
    for graph, molecule in zip(ids, filter(None, molecules), strict=True):
        vertices += [(graph, str(atom.GetIdx()), _label(atom)) for atom in molecule.GetAtoms()]
        edges += [(graph, *_bond(bond), False) for bond in molecule.GetBonds()]
    table.notes.append("Hydrogens are left out, and an atom's label has its charge, as in N⁺.")
    return parts_of(list(zip(ids, classes, strict=True)), vertices, edges, form)


def _label(atom: Any) -> str:
    charge = atom.GetFormalCharge()
    return atom.GetSymbol() + ("⁺" if charge > 0 else "⁻") * abs(charge)


def _bond(bond: Any) -> Iterable[str]:
    return str(bond.GetBeginAtomIdx()), str(bond.GetEndAtomIdx()), str(bond.GetBondType()).lower()


def _ids(table: Table) -> pl.Series:
    """Those of a column that could be ids and repeats none; or else the rows, from 0."""
    if table.find("graph"):
        ids = table.text("graph")
        refuse_repeats(table, pl.DataFrame([ids, table.frame[LINE]]), ["graph"], "the id {graph}")
        return ids
    like = (name for name in table.columns if words(name)[-1:] in (["id"], ["name"], ["cas"]))
    for name in sorted(like, key=lambda name: words(name)[-1] == "name"):
        ids = table.frame[name].cast(pl.String).replace("", None)
        if not ids.has_nulls() and ids.is_unique().all():
            table.used["graph"] = name
            return ids
    return table.frame[" row"].cast(pl.String)


def _classes(table: Table) -> pl.Series:
    """From the column that is named so, or from the only one that could hold classes."""
    free = [name for name in table.columns if name not in table.used.values()]
    counts = {name: table.frame[name].drop_nulls().n_unique() for name in free}
    able = [name for name in free if 1 < counts[name] <= min(_MOST_CLASSES, table.height - 1)]
    able = [name for name in able if words(name) in _CLASS] or able
    if len(able) == 1:
        table.give_roles({"class": able[0]})
    elif able and not table.find("class"):
        names = ", ".join(map(quoted, able[:15]))
        table.notes.append(f"For classes, name one of {names} with --columns class=NAME.")
    return table.text("class", "").replace("", None)

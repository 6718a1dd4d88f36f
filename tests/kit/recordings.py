"""Scenarios around made-up data files."""

from kit import towns


def run(folder, section, content, changes=None, *, until="contacts", name="data.csv"):
    """Run a scenario whose trajectories or contacts are the text, or the file, given."""
    folder.mkdir(exist_ok=True)
    (folder / "scenario.toml").touch()
    if isinstance(content, str):
        (folder / name).write_text(content, encoding="utf-8")
        content = folder / name
    changes = {f"{section}.file": content} | (changes or {})
    return towns.run(folder, folder / "results", changes, until=until)


def rows(table, *columns):
    return list(table[list(columns)].itertuples(index=False, name=None))

from snakemake.cli import parse_args

from poleshim.bundle import bundled


def test_the_slurm_profile_is_found_by_name_from_any_folder(tmp_path, monkeypatch):
    """Snakemake looks beside the Snakefile from 9.19 on. No plugin is needed to read a profile."""
    monkeypatch.chdir(tmp_path)
    named = ["--workflow-profile", "slurm", "--executor", "local"]
    _, arguments = parse_args(["--snakefile", str(bundled("Snakefile")), *named])
    assert arguments.group_components == {"solves": 8}
    assert arguments.latency_wait == 60

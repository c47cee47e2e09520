def test_export_writes_a_folder_that_load_reads_and_overwrites_only_when_told(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("source,target\n1,2\n")
    assert cli("load", "--edges", "e.csv").exit_code == 0
    assert cli("export", "out") == (0, "Wrote 2 vertices and 1 edge to out.\n")
    assert (tmp_path / "out" / "edges.csv").read_text() == "source,target,type,props\n1,2,,\n"

    again = cli("export", "out")
    assert again.exit_code == 1 and "--replace" in again.stderr
    assert cli("export", "out", "--replace").exit_code == 0
    one_file = cli("export", "out.csv")
    assert one_file.exit_code == 1 and "a folder for vertices.csv and edges.csv" in one_file.stderr
    assert "Loaded 2 vertices (0 located, SRID 4326) and 1 edge" in cli("load", "out", "--replace").stdout


def test_export_of_no_graph_writes_nothing(cli, tmp_path):
    result = cli("export", tmp_path / "out")
    assert result.exit_code == 1 and "there is no graph" in result.stderr
    assert list(tmp_path.iterdir()) == []

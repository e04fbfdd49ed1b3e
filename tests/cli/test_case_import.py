def test_an_import_prints_a_few_notes_and_keeps_them_all(cli, real_data, tmp_path):
    source, case = real_data / "norway-no2", tmp_path / "case"
    status, brief, _ = cli("case", "import", source, case, "--zone", "NO2", "--to", "2024-01-07")
    kept = (case / "case.toml").read_text().count("\nAssumed: ")
    assumed = brief.partition("Assumed\n")[2].partition("\n\n")[0]
    assert status == 0 and assumed.endswith(f"and {kept - 5} more") and assumed.count("  - ") == 6
    assert "net imports" in assumed and "Balance\n" not in brief

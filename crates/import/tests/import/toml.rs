//! Definition, policy, plan and mapping files.

use crate::{options, saved};
use index_ledger_events::Invalid;
use index_ledger_import::{Import, Input, Options, TomlFile, read_toml};
use serde_json::json;

#[test]
fn numbers_and_dates_keep_their_digits_in_any_encoding() {
    let text =
        "\u{feff}rate = 0.10000000000000000001\rbig = 1_000.50\r\ncount = 0x10\nday = 2024-03-14\ncut_off = 16:30:00\n";
    let file = saved(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let expected = json!({"rate": "0.10000000000000000001", "big": "1000.50", "count": 16, "day": "2024-03-14", "cut_off": "16:30:00"});
    assert_eq!(*read_toml(file.path()).unwrap().value(), expected);
}

#[test]
fn faults_name_their_line() {
    let fault =
        |text: &str| TomlFile::parse("m.toml", text).and_then(|file| file.read::<Options>()).unwrap_err().to_string();
    assert_eq!(
        fault("as = 'quote'\n\nserie = 'A'\n"),
        "m.toml: line 3, key `serie`: is not known here; the nearest valid key is `series`"
    );
    assert!(
        fault("[units]\nprice = 'penny'\n")
            .contains("line 2, key `units.price`: `penny` is not known; the nearest is `pence`")
    );
    assert!(fault("as = 'quote'\nseries =\n").contains("line 2: `series =` is not TOML"));
    assert!(fault(&format!("a = {}{}", "[".repeat(40), "]".repeat(40))).contains("limit of 32 levels"));
    assert!(fault(&format!("a = {}", "[".repeat(100_000))).contains("line 1"));
    assert!(fault(&"#".repeat(2 << 20)).contains("limit of 1 MiB"));

    let file = TomlFile::parse("d.toml", "name = 'x'\n[[indices]]\ncode = 'A'\n[[indices]]\n\nfactor = 0\n").unwrap();
    for (field, line) in [("indices[1].factor", Some(6)), ("indices[1].code", Some(4)), ("base_date", None)] {
        assert_eq!(file.locate(Invalid::new(field, "is missing")).problems[0].line, line, "{field}");
    }
}

#[test]
fn flags_override_the_mapping_and_the_result_is_stored() {
    let table = saved("when,figure\n2024-03-14,425\n");
    let open = |mapping: &str| {
        let mapping = saved(mapping);
        let options = Options { mapping: Some(mapping.path().into()), ..options("series = 'B'") };
        Import::table(Input::File(table.path().into()), &options)
    };
    let import = open("as = 'fixing'\nseries = 'A'\nmissing = 0\n[units]\nrate = 'bp'\n").unwrap();
    assert_eq!(crate::shown(&crate::drain(&import).unwrap().0[0]), "B 2024-03-14 4.25%");
    let stored = import.origin().mapping.as_deref().unwrap();
    assert_eq!(open(stored).unwrap().origin(), import.origin());
    let misspelt = open("as = 'fixing'\n[columns]\nrte = 'figure'\n").err().unwrap().to_string();
    assert!(
        misspelt.contains("line 3, key `columns.rte`") && misspelt.contains("nearest valid key is `rate`"),
        "{misspelt}"
    );
}

#[test]
fn accents_are_composed_except_in_paths() {
    let file = TomlFile::parse("p.toml", "series = 'Cafe\u{301}'\npath = 'Cafe\u{301}'\n").unwrap();
    assert_eq!(*file.value(), json!({"series": "Caf\u{e9}", "path": "Cafe\u{301}"}));
}

//! Files of JSON events.

use crate::{drain, saved, shown};
use index_ledger_events::{Digest, Entry};
use index_ledger_import::{Error, Import, Input};

const QUOTE: &str = r#"{"type":"quote","series":"A","at":"2024-03-14","price":117.63331139400017}"#;

fn events(content: impl AsRef<[u8]>) -> Result<Vec<Entry>, Error> {
    Ok(drain(&Import::events(Input::File(saved(content).path().into()))?)?.0)
}

#[test]
fn lines_and_arrays_read_alike() {
    for text in [
        format!("{QUOTE}\n{QUOTE}"),
        format!("\u{feff}// closes\r{QUOTE}\r\r{QUOTE}\r"),
        format!("[{QUOTE},{QUOTE}]"),
        format!("[\n  {QUOTE},\n  {QUOTE}\n]\n"),
    ] {
        assert_eq!(
            events(&text).unwrap().iter().map(shown).collect::<Vec<_>>(),
            ["A 2024-03-14 117.63331139400017"; 2],
            "{text}"
        );
    }
}

#[test]
fn every_fault_names_its_line_field_and_cause() {
    let text = [QUOTE, &QUOTE.replace("03-14", "13-14"), "{\"type\":", &QUOTE.replace("price", "prise")].join("\n");
    let problems: Vec<_> = events(text).unwrap_err().problems.iter().map(ToString::to_string).collect();
    let starts =
        ["line 2, field `at`: `2024-13-14` is not a day", "line 3: not JSON", "line 4, field `prise`: is not known"];
    assert!(
        problems.len() == 3 && problems.iter().zip(starts).all(|(problem, start)| problem.starts_with(start)),
        "{problems:?}"
    );
    assert!(events("date,close\n2024-03-14,1\n").unwrap_err().to_string().contains("load a table with `import`"));
    assert!(events(format!("{{\"type\":\n{QUOTE}\n")).unwrap_err().to_string().contains("line 1: not JSON"));
}

#[test]
fn the_origin_is_the_file_as_it_came() {
    let packed = crate::formats::gzipped(QUOTE.as_bytes());
    let file = saved(&packed);
    let import = Import::events(Input::File(file.path().into())).unwrap();
    assert_eq!(import.origin().hash, Digest::of(&packed));
    assert_eq!(Some(import.origin().file.as_ref()), file.path().file_name());
    let mut original = Vec::new();
    std::io::copy(&mut import.original(), &mut original).unwrap();
    assert_eq!(original, packed);
}

//! Reading workbooks, changing them, and having LibreOffice work them out.

use crate::harness::{Desk, skip};
use calamine::{Data, Range, Reader, Xlsx};
use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};
use std::process::Command;

pub type Parts = BTreeMap<String, Vec<u8>>;

pub fn unzipped(bytes: &[u8]) -> Parts {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let part = |place| {
        let (mut file, mut content) = (archive.by_index(place).unwrap(), Vec::new());
        file.read_to_end(&mut content).unwrap();
        (file.name().unwrap().into_owned(), content)
    };
    (0..zip::ZipArchive::new(Cursor::new(bytes)).unwrap().len()).map(part).collect()
}

fn zipped(parts: &Parts) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, options).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[derive(Clone)]
pub struct Workbook {
    pub bytes: Vec<u8>,
    pub sheets: Vec<(String, Range<Data>)>,
    names: Vec<(String, String)>,
}

impl Workbook {
    pub fn of(bytes: Vec<u8>) -> Self {
        let mut file = Xlsx::new(Cursor::new(&bytes)).unwrap();
        let (sheets, names) = (file.worksheets(), file.defined_names().to_vec());
        Self { bytes, sheets, names }
    }

    /// That of `report`, with some arguments.
    #[track_caller]
    pub fn reported(desk: &Desk, arguments: &str) -> Self {
        desk.ok(&format!("report {arguments} --output workbook.xlsx"));
        let bytes = std::fs::read(desk.path("workbook.xlsx")).unwrap();
        std::fs::remove_file(desk.path("workbook.xlsx")).unwrap();
        Self::of(bytes)
    }

    /// Each row's cells as text.
    pub fn rows(&self, sheet: &str) -> Vec<Vec<String>> {
        let sheet = self.sheets.iter().filter(|(name, _)| name == sheet);
        sheet.flat_map(|(_, cells)| cells.rows()).map(|row| row.iter().map(Data::to_string).collect()).collect()
    }

    pub fn formulas(&self) -> Vec<String> {
        let mut file = Xlsx::new(Cursor::new(&self.bytes)).unwrap();
        let of_sheet = |(name, _): &(String, _)| file.worksheet_formula(name).unwrap();
        let sheets: Vec<_> = self.sheets.iter().map(of_sheet).collect();
        sheets.iter().flat_map(|sheet| sheet.used_cells().map(|(.., formula)| formula.clone())).collect()
    }

    /// The value of a cell that has a name. They are all in the second column of one sheet.
    pub fn named(&self, name: &str) -> Option<f64> {
        let (_, cell) = self.names.iter().find(|(own, _)| own == name)?;
        let row: usize = cell.strip_prefix("Calculation!$B$").unwrap().parse().unwrap();
        self.rows("Calculation")[row - 1][1].parse().ok()
    }

    /// With no formula's value stored, and perhaps with another value in one row of the inputs.
    fn bare(&self, change: Option<(usize, f64)>) -> Vec<u8> {
        let mut parts = unzipped(&self.bytes);
        for (place, (name, _)) in self.sheets.iter().enumerate() {
            let part = parts.get_mut(&format!("xl/worksheets/sheet{}.xml", place + 1)).unwrap();
            let text = String::from_utf8(part.clone()).unwrap();
            let mut pieces = text.split("</f><v>");
            let first = pieces.next().unwrap().to_owned();
            let mut text = pieces.fold(first, |text, piece| text + "</f>" + piece.split_once("</v>").unwrap().1);
            if let Some((row, value)) = change.filter(|_| name == "Inputs") {
                let cell = text.find(&format!("<c r=\"F{}\"", row + 1)).unwrap();
                let [start, end] = ["<v>", "</v>"].map(|tag| cell + text[cell..].find(tag).unwrap());
                text.replace_range(start + "<v>".len()..end, &value.to_string());
            }
            *part = text.into_bytes();
        }
        zipped(&parts)
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(b.abs()) + 1e-11
}

enum Expected {
    /// Every cell has the value that was stored in it.
    AsStored(Workbook),
    Level(f64),
    ConditionFails,
}

/// Workbooks for LibreOffice to work out from their formulas alone, all at one start.
pub struct Recalculation {
    folder: Desk,
    cases: Vec<(String, Expected)>,
}

impl Recalculation {
    pub fn new() -> Option<Self> {
        if !Command::new("soffice").arg("--version").output().is_ok_and(|done| done.status.success()) {
            skip("LibreOffice is not installed");
            return None;
        }
        Some(Self { folder: Desk::empty(), cases: Vec::new() })
    }

    fn add(&mut self, name: &str, bytes: Vec<u8>, expected: Expected) {
        self.folder.write(&format!("{}.xlsx", self.cases.len()), bytes);
        self.cases.push((name.to_owned(), expected));
    }

    pub fn expect_stored_values(&mut self, name: &str, workbook: &Workbook) {
        if let Some(folder) = std::env::var_os("WORKBOOKS") {
            std::fs::write(std::path::Path::new(&folder).join(format!("{name}.xlsx")), &workbook.bytes).unwrap();
        }
        self.add(name, workbook.bare(None), Expected::AsStored(workbook.clone()));
    }

    /// `change` is a row of the inputs, and its new value.
    pub fn expect_level(&mut self, name: &str, workbook: &Workbook, change: Option<(usize, f64)>, level: f64) {
        self.add(name, workbook.bare(change), Expected::Level(level));
    }

    pub fn expect_a_condition_to_fail(&mut self, name: &str, workbook: &Workbook, change: (usize, f64)) {
        self.add(name, workbook.bare(Some(change)), Expected::ConditionFails);
    }

    /// Gives how many there were.
    pub fn check(self) -> usize {
        let files: Vec<_> = (0..self.cases.len()).map(|case| format!("{case}.xlsx")).collect();
        // It stops of its own accord after a few hundred.
        for some in files.chunks(100) {
            let mut office = Command::new("soffice");
            office
                .current_dir(self.folder.path(""))
                .arg(format!("-env:UserInstallation=file://{}", self.folder.path("profile").display()));
            assert!(
                office
                    .args(["--headless", "--convert-to", "xlsx", "--outdir", "worked"])
                    .args(some)
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
        }
        let mut faults = Vec::new();
        for (file, (name, expected)) in files.iter().zip(&self.cases) {
            let worked = Workbook::of(std::fs::read(self.folder.path("worked").join(file)).unwrap());
            let fault = match expected {
                Expected::AsStored(stored) => first_difference(stored, &worked),
                Expected::Level(level) => {
                    let found = worked.named("level");
                    found.is_none_or(|found| !is_close(found, *level)).then(|| format!("{found:?}, and not {level}"))
                }
                Expected::ConditionFails => {
                    (!worked.rows("Summary").concat().contains(&"one fails".to_owned())).then(|| "all hold".to_owned())
                }
            };
            faults.extend(fault.map(|fault| format!("{name}: {fault}")));
        }
        assert!(faults.is_empty(), "{} of {}:\n{}", faults.len(), files.len(), faults.join("\n"));
        files.len()
    }
}

fn first_difference(stored: &Workbook, worked: &Workbook) -> Option<String> {
    let number = |cell: &Data| match cell {
        Data::Float(number) => Some(*number),
        Data::DateTime(date) => Some(date.as_f64()),
        Data::Bool(truth) => Some(f64::from(u8::from(*truth))),
        _ => None,
    };
    for ((name, stored), (_, worked)) in stored.sheets.iter().zip(&worked.sheets) {
        for (row, column, was) in stored.used_cells() {
            let now = worked.get((row, column)).unwrap_or(&Data::Empty);
            // What is left of a large figure less another has the error of the large one.
            let scale =
                stored.rows().nth(row).unwrap().iter().filter_map(number).fold(0., |most, it| it.abs().max(most));
            let is_same = |(a, b): (f64, f64)| is_close(a, b) || (a - b).abs() < 1e-13 * scale;
            if !number(was).zip(number(now)).map_or(was == now, is_same) {
                return Some(format!("{name}, row {}, column {}: {now:?}, and not {was:?}", row + 1, column + 1));
            }
        }
    }
    None
}

//! An auditor's sample as one ZIP file: its workbooks, the assurance report, and what is in it.

use index_ledger_core::{Sample, SampledDay};
use sha2::{Digest, Sha256};
use std::io::{self, Seek, Write};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

const ASSURANCE: &str = "assurance.html";

/// A pack being written. The same sample gives the same bytes.
pub struct Pack<'a, Out: Write + Seek> {
    sample: &'a Sample,
    zip: ZipWriter<Out>,
    /// The SHA-256 and the name of each file so far.
    files: Vec<(String, String)>,
}

fn file_of(day: &SampledDay) -> String {
    format!("workbooks/{}.xlsx", day.date)
}

/// Why a day is tested, in words. Empty if it is not.
fn reasons_to_test(day: &SampledDay) -> String {
    let reasons = [
        (day.is_drawn, "drawn"),
        (day.is_restated && !day.is_withdrawn, "restated"),
        (day.is_withdrawn, "withdrawn"),
        (day.is_excepted, "excepted"),
    ];
    reasons.iter().filter(|(holds, _)| *holds).map(|(_, word)| *word).collect::<Vec<_>>().join(" ")
}

impl<'a, Out: Write + Seek> Pack<'a, Out> {
    pub fn new(sample: &'a Sample, out: Out) -> Self {
        Self { sample, zip: ZipWriter::new(out), files: Vec::new() }
    }

    pub fn add_workbook(&mut self, day: &SampledDay, workbook: &[u8]) -> io::Result<()> {
        // A workbook is compressed already.
        self.add(&file_of(day), workbook, CompressionMethod::Stored)
    }

    /// Adds the assurance report, and then the lists.
    pub fn finish(mut self, assurance: &str, has_passed: bool) -> io::Result<()> {
        let deflated = CompressionMethod::Deflated;
        self.add(ASSURANCE, assurance.as_bytes(), deflated)?;
        self.add("population.csv", self.population().as_bytes(), deflated)?;
        self.add("README.txt", self.introduction(has_passed).as_bytes(), deflated)?;
        let sums: String = self.files.iter().map(|(hash, name)| format!("{hash}  {name}\n")).collect();
        self.add("SHA256SUMS", sums.as_bytes(), deflated)?;
        self.zip.finish().map(drop).map_err(io::Error::other)
    }

    fn add(&mut self, name: &str, content: &[u8], method: CompressionMethod) -> io::Result<()> {
        let options =
            SimpleFileOptions::default().compression_method(method).last_modified_time(zip::DateTime::default());
        self.zip.start_file(name, options).map_err(io::Error::other)?;
        self.files.push((hex::encode(Sha256::digest(content)), name.to_owned()));
        self.zip.write_all(content)
    }

    fn population(&self) -> String {
        let line = |day: &SampledDay| {
            let level = day.level.map(|level| level.to_string()).unwrap_or_default();
            let file = if day.is_tested() { file_of(day) } else { String::new() };
            format!("{},{},{level},{},{},{file}\n", day.date, day.publication, day.lot, reasons_to_test(day))
        };
        "date,publication,level,lot,tested,workbook\n".to_owned()
            + &self.sample.population.iter().map(line).collect::<String>()
    }

    fn introduction(&self, has_passed: bool) -> String {
        let Sample { position, ledger, query, population, reproduce } = self.sample;
        let count = |is: fn(&SampledDay) -> bool| population.iter().filter(|day| is(day)).count();
        let verdict = if has_passed { "passed" } else { "FAILED" };
        let lines = [
            format!("A sample of {} from {} to {}", query.index, query.from, query.to),
            format!("Ledger {ledger}, at position {position}"),
            String::new(),
            format!("Days with a published close: {}", population.len()),
            format!("Drawn by lot: {} (asked for: {})", count(|day| day.is_drawn), query.size),
            format!("Restated or withdrawn: {}", count(|day| day.is_restated)),
            format!("With an exception, here or in an index that it is built on: {}", count(|day| day.is_excepted)),
            format!("Workbooks: {}", count(SampledDay::is_tested)),
            String::new(),
            format!("The seed is: {}", query.seed),
            "A day's lot is the SHA-256 of SEED:DATE, with no line end. The lowest lots are drawn.".to_owned(),
            String::new(),
            "workbooks/      one for each day tested, with live formulas".to_owned(),
            "population.csv  every day, with its lot and why it is tested".to_owned(),
            format!("{ASSURANCE}  the audit of the period, over every index in the ledger: {verdict}"),
            "SHA256SUMS      every other file's hash: check them with `sha256sum -c SHA256SUMS`".to_owned(),
            String::new(),
            format!("To write this pack again: {reproduce}"),
        ];
        lines.iter().map(|line| format!("{}\n", crate::printable(line))).collect()
    }
}

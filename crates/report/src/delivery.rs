//! A delivery as CSV files and a manifest. The files' names and columns are output fields, and so stay for good.

use crate::answers::{levels::apart_from, stops};
use crate::draft::{Draft, parent_of};
use crate::{Present, Sheet, words, write_csv, write_json};
use index_ledger_core::{DeliveredIndex, DeliveredLevel, Delivery, Error, Result, Stopped, cells_under, names_in};
use index_ledger_events::{IndexCode, Seq};
use index_ledger_finance::Date;
use index_ledger_indices::{Cell, Member, Table, row};
use schemars::JsonSchema;
use serde::Serialize;
use sha2::{Digest, Sha256};
use std::{fs, io, path::Path};

const MANIFEST: &str = "manifest.json";
const LEVEL: [&str; 10] =
    ["index", "date", "time", "level", "rounded", "flags", "status", "publication", "replaces", "restatement"];

/// What a delivery holds. It is also the file `manifest.json`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Manifest {
    pub ledger: String,
    /// The prefix of the log that every file was computed from.
    pub position: Seq,
    /// The day of the close.
    pub date: Date,
    pub indices: Vec<IndexCode>,
    /// Those whose levels for that day take the place of ones published earlier.
    pub replaced: Vec<IndexCode>,
    /// What should be here and is not: a close or a snapshot that was due, or the constituents for the next day.
    pub missing: Vec<Stopped>,
    pub files: Vec<DeliveredFile>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct DeliveredFile {
    pub name: String,
    /// Not counting the header.
    pub rows: u64,
    pub bytes: u64,
    pub sha256: String,
}

impl Present for Manifest {
    fn sheet(&self) -> Sheet {
        let rows = self.files.iter().map(|it| row![&it.name, it.rows, it.bytes, &it.sha256]);
        let indices = crate::answers::counted(self.indices.len(), "index", "indices");
        let replaced = index_ledger_events::listed(&self.replaced);
        Sheet::new(format!("Delivery of {indices} for {}", self.date), self.position)
            .main("", Table::new("files", &["file", "rows", "bytes", "sha256"], rows))
            .text(
                (!replaced.is_empty()).then(|| format!("It replaces any earlier delivery for that day of {replaced}.")),
            )
            .warnings(stops(&self.missing, "something is missing"))
    }
}

fn level_cells(level: &DeliveredLevel) -> Vec<Cell> {
    let (it, replaces) = (&level.published, level.replaces.as_ref().map(|it| it.publication));
    row![
        &it.index,
        it.date,
        words(it.slot),
        it.level,
        it.rounded,
        words(it.flags.iter()),
        level.status(),
        it.seq,
        replaces,
        it.restatement
    ]
}

fn levels(indices: &[DeliveredIndex]) -> Table {
    let names = names_in(indices.iter().map(|it| it.analytics.as_slice()));
    let mut rows = Vec::new();
    for (index, level) in indices.iter().flat_map(|index| index.levels.iter().map(move |level| (index, level))) {
        let analytics = if level.published.slot.is_none() { &index.analytics[..] } else { &[] };
        rows.push([level_cells(level), row![&index.title], cells_under(&names, analytics)].concat());
    }
    let fixed = [&LEVEL[..], &["title"]].concat();
    let mut table = Table { rows, ..Table::new("levels", &fixed, []) };
    table.columns.extend(names.iter().map(|name| apart_from(&fixed, name)));
    table
}

fn replacements(levels: &[DeliveredLevel]) -> Table {
    let rows = levels.iter().map(|it| {
        let (was, reason) = it.replaces.as_ref().map_or((None, None), |it| (it.rounded, it.reason.as_ref()));
        [level_cells(it), row![was, reason.map(|reason| reason.as_str())]].concat()
    });
    Table::new("replacements", &[&LEVEL[..], &["replaced_rounded", "reason"]].concat(), rows)
}

fn constituents(
    name: &str,
    indices: &[DeliveredIndex],
    list: impl Fn(&DeliveredIndex) -> (Option<Date>, &[Member]),
) -> Table {
    let columns = [
        "index",
        "date",
        "id",
        "name",
        "country",
        "rating",
        "currency",
        "quantity",
        "price",
        "priced_on",
        "interest",
        "exchange_rate",
        "market_value",
        "weight_percent",
        "status",
        "publication",
    ];
    let mut rows = Vec::new();
    for index in indices {
        let ((date, members), Some(close)) = (list(index), index.levels.last()) else { continue };
        rows.extend(members.iter().map(|it| {
            let what = row![
                &index.index,
                date,
                &it.id,
                it.name.as_ref().unwrap_or(&it.id),
                words(&it.country),
                words(it.rating),
                words(&it.currency)
            ];
            let worth = row![
                it.quantity,
                it.price,
                it.priced_on,
                it.interest,
                it.exchange_rate,
                it.market_value,
                it.weight_percent
            ];
            [what, worth, row![close.status(), close.published.seq]].concat()
        }));
    }
    Table::new(name, &columns, rows)
}

fn actions(delivery: &Delivery) -> Table {
    let columns = [
        "date",
        "id",
        "action",
        "ratio",
        "new",
        "held",
        "amount",
        "price",
        "currency",
        "into",
        "shares",
        "free_float",
        "per",
        "withholding_percent",
        "country",
        "index",
        "event",
    ];
    let rows = delivery.actions.iter().map(|coming| {
        let it = &coming.action;
        let terms = row![
            it.ratio,
            it.new,
            it.held,
            it.amount,
            it.price,
            words(&it.currency),
            words(&it.into),
            it.shares,
            it.free_float
        ];
        [
            row![it.at, &it.instrument, it.action.as_str()],
            terms,
            row![words(it.per), it.withholding, words(&it.country), words(&it.index), coming.seq],
        ]
        .concat()
    });
    Table::new("corporate_actions", &columns, rows)
}

fn selection(delivery: &Delivery) -> Table {
    let rows = delivery.selections.iter().flat_map(|it| {
        it.entries.iter().map(|entry| row![&it.portfolio, it.at, &entry.name, entry.holding, &entry.reason, it.seq])
    });
    Table::new("selection", &["portfolio", "date", "id", "holding", "reason", "event"], rows)
}

/// A file's name and bytes.
type File = (String, Vec<u8>);

fn files(delivery: &Delivery) -> io::Result<(Manifest, Vec<File>)> {
    let Delivery { position, date, indices, .. } = delivery;
    let tables = [
        levels(indices),
        constituents("constituents_close", indices, |it| (Some(*date), &it.closing)),
        constituents("constituents_next", indices, |it| (it.next_day, &it.next)),
        actions(delivery),
        selection(delivery),
        replacements(&delivery.replacements),
    ];
    let is_replaced = |it: &&DeliveredIndex| it.levels.iter().any(|level| level.published.restatement.is_some());
    let lacks = indices.iter().filter_map(|it| Some(Stopped::new(it.index.clone(), it.next_day, it.lack.clone()?)));
    let mut manifest = Manifest {
        ledger: delivery.ledger.clone(),
        position: *position,
        date: *date,
        indices: indices.iter().map(|it| it.index.clone()).collect(),
        replaced: indices.iter().filter(is_replaced).map(|it| it.index.clone()).collect(),
        missing: delivery.missing.iter().cloned().chain(lacks).collect(),
        files: Vec::new(),
    };
    let mut files = Vec::new();
    for table in tables {
        let (name, rows, mut content) = (format!("{}.csv", table.name), table.rows.len() as u64, Vec::new());
        // Analytics differ from family to family, so they come after `position`.
        let analytics = if table.name == "levels" { table.columns.len() - LEVEL.len() - 1 } else { 0 };
        write_csv(&Sheet::new("", *position).csv(table).later_columns(analytics), &mut content)?;
        let sha256 = hex::encode(Sha256::digest(&content));
        manifest.files.push(DeliveredFile { name: name.clone(), rows, bytes: content.len() as u64, sha256 });
        files.push((name, content));
    }
    let mut content = Vec::new();
    write_json(&manifest, &mut content)?;
    files.push((MANIFEST.to_owned(), content));
    Ok((manifest, files))
}

/// Writes a new folder, whole or not at all. One that holds this very delivery already is left as it is.
pub fn write_delivery(delivery: &Delivery, folder: &Path) -> Result<Manifest> {
    let unwritten = |cause: io::Error| Error::Invalid(format!("cannot write {}: {}", folder.display(), cause.kind()));
    let (manifest, files) = files(delivery).map_err(unwritten)?;
    if files.iter().all(|(name, content)| fs::read(folder.join(name)).is_ok_and(|held| held == *content)) {
        return Ok(manifest);
    }
    if folder.symlink_metadata().is_ok() && !fs::read_dir(folder).is_ok_and(|mut held| held.next().is_none()) {
        let advice = "clients may have it, so give a new folder";
        return Err(Error::Invalid(format!("{} holds something else already: {advice}", folder.display())));
    }
    let save = || -> io::Result<()> {
        fs::create_dir_all(parent_of(folder))?;
        let draft = Draft::of(folder)?;
        for (name, content) in &files {
            let mut file = fs::File::create_new(draft.path().join(name))?;
            io::Write::write_all(&mut file, content)?;
            file.sync_all()?;
        }
        draft.put_in_place()
    };
    save().map(|()| manifest).map_err(unwritten)
}

//! The console: pages made on the server, with no script. All that a page shows is named in its URL.

mod attention;
mod compare;
mod complaints;
mod event;
pub mod forms;
mod front;
mod index;
mod level;
mod link;
mod log;
mod page;
mod replay;
mod sheet;
mod sign_in;

pub use {link::Link, page::refusal, sign_in::SIGN_IN};

use crate::gate::Need;
use crate::reply;
use crate::route::{Gives, Handler, Route};
use page::Page;

macro_rules! page {
    ($path:literal, $takes:literal, $content:path) => {
        Route {
            path: $path,
            summary: "",
            takes: concat!("at page ", $takes),
            need: Need::Read,
            handler: Handler::Ask(|call, view| {
                let page = Page::new(call, view)?;
                page.framed($content(&page)?)
            }),
            gives: Gives::Media(reply::HTML),
        }
    };
}

macro_rules! asset {
    ($name:literal, $media_type:literal $(, $more:expr)?) => {
        Route {
            path: concat!("/", $name),
            summary: "",
            takes: "",
            need: Need::Nothing,
            handler: Handler::Quick(|_| Ok(reply::whole($media_type, [include_str!($name), $($more)?].concat()))),
            gives: Gives::Media($media_type),
        }
    };
}

const fn entrance(path: &'static str, takes: &'static str, need: Need, handler: Handler) -> Route {
    Route { path, summary: "", takes, need, handler, gives: Gives::Media(reply::HTML) }
}

pub static ROUTES: &[Route] = &[
    page!("/", "search family", front::indices),
    page!("/attention", "", attention::attention),
    page!("/indices/{index}", "view span", index::index),
    page!("/indices/{index}/explain", "view", level::explanation),
    page!("/compare", "index view earlier earlier_position", compare::compare),
    page!("/replay", "index time", replay::replay),
    page!("/impact", "seq index", level::impact),
    page!("/series", "series", log::series),
    page!("/events", "kind series actor after before", log::events),
    page!("/events/{seq}", "", event::event),
    page!("/events/{seq}/proof", "", event::proof),
    page!("/complaints", "all", complaints::register),
    page!("/complaints/{id}", "", complaints::file),
    entrance(SIGN_IN, "", Need::Nothing, Handler::Quick(sign_in::page)),
    entrance(SIGN_IN, "token next", Need::Nothing, Handler::Post("", sign_in::sign_in)),
    entrance("/sign-out", "proof", Need::Read, Handler::Post("", sign_in::sign_out)),
    asset!("console.css", "text/css; charset=utf-8", index_ledger_report::chart::STYLE),
    asset!("icon.svg", "image/svg+xml"),
];

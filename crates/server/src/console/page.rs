//! What every page has: the navigation, the two clocks, and the link that cites it.

use super::link::{Link, relative_to};
use crate::parameters::Parameters;
use crate::reply::{self, Answer, Problem, Reply};
use crate::route::Call;
use hyper::StatusCode;
use index_ledger_core::{LevelView, View};
use index_ledger_events::Seq;
use index_ledger_finance::{At, Date, Instant};
use maud::{DOCTYPE, Markup, html};
use std::{fmt::Display, num::NonZeroUsize};

const CLOCKS: [&str; 3] = ["at", "known_at", "position"];
/// Each with its access key.
const SECTIONS: [(&str, &str, &str); 7] = [
    ("/", "Indices", "i"),
    ("/attention", "Attention", "a"),
    ("/replay", "Replay", "r"),
    ("/compare", "Compare", "c"),
    ("/series", "Series", "s"),
    ("/events", "Log", "l"),
    ("/complaints", "Complaints", "m"),
];

/// What a page puts in its frame.
pub struct Content {
    pub title: String,
    pub subtitle: String,
    /// Links beside the title.
    pub actions: Vec<(&'static str, Link)>,
    pub body: Markup,
}

impl Content {
    pub fn new(title: impl Display, body: Markup) -> Self {
        Self { title: title.to_string(), subtitle: String::new(), actions: Vec::new(), body }
    }

    pub fn subtitle(self, subtitle: impl Display) -> Self {
        Self { subtitle: subtitle.to_string(), ..self }
    }

    pub fn action(mut self, label: &'static str, link: impl Into<Option<Link>>) -> Self {
        self.actions.extend(link.into().map(|link| (label, link)));
        self
    }
}

/// A page in the making.
pub struct Page<'a> {
    pub call: &'a Call,
    pub view: &'a View,
    pub given: &'a Parameters,
    /// The clock of the market.
    pub at: Option<At>,
    /// Which page of its long lists, counted from 1.
    pub number: usize,
    /// Whether long lists link to their other pages. The answer to a form has no address to link to.
    pub has_pages: bool,
}

impl<'a> Page<'a> {
    pub fn new(call: &'a Call, view: &'a View) -> Answer<Self> {
        let given = &call.parameters;
        let number = given.optional::<NonZeroUsize>("page")?.map_or(1, usize::from);
        Ok(Self { call, view, given, at: given.optional("at")?, number, has_pages: call.route.method() == "GET" })
    }

    /// This page again, from the start of its lists.
    pub fn here(&self) -> Link {
        let in_query = |(name, _): &&(String, String)| !self.call.route.path.contains(&format!("{{{name}}}"));
        let query = self.given.0.iter().filter(in_query).cloned().collect();
        Link { path: self.call.path.clone(), query }.without(&["page"])
    }

    /// Another page, under the same clocks.
    pub fn link(&self, path: &str) -> Link {
        clocked(path, self.given)
    }

    pub fn event(&self, seq: Seq) -> Link {
        self.link("/events").under(seq)
    }

    pub fn index(&self, code: impl Display) -> Link {
        self.link("/indices").under(code)
    }

    /// The calculation of a level.
    pub fn level(&self, code: impl Display, at: impl Display, view: LevelView) -> Link {
        self.index(code)
            .under("explain")
            .with("at", at)
            .maybe("view", Some(view).filter(|it| *it != LevelView::Official))
    }

    /// A route of the API, at the very position that this page shows.
    pub fn api(&self, name: &str) -> Link {
        Link::to(&format!("/api/v1/{name}")).with("position", self.view.position())
    }

    pub fn csv(&self, name: &str) -> Link {
        self.api(name).with("format", "csv")
    }

    pub fn report(&self, code: impl Display, from: Date, to: Date) -> Link {
        self.api("report").with("index", code).with("from", from).with("to", to).with("format", "html")
    }

    /// A form that changes some of this page's parameters, and keeps the rest.
    pub fn form(&self, changes: &[&str], fields: Markup) -> Markup {
        form(&self.here().without(changes).without(&["after", "before"]), "filters", fields)
    }

    pub fn framed(&self, content: Content) -> Answer {
        let (position, name) = (self.view.position(), self.call.service.ledger.name());
        let is_past = self.is_past();
        let last =
            Some(position).filter(|last| *last != Seq::GENESIS).map(|last| self.view.record(last)).transpose()?;
        let here = self.here().maybe("page", Some(self.number).filter(|number| *number > 1));
        let citation = here.clone().without(&["known_at"]).with("position", position);
        let prefix = html! {
            "position " (position)
            @if let Some(last) = &last { ", known " (time(last.known_at)) }
        };
        let clocks = html! {
            div class={"clocks" @if is_past { " past" }} {
                (clock_form(self.here().without(&["after", "before"]), self.given))
                p {
                    (if is_past { "As at " } else { "The latest: " }) (prefix)
                    @if is_past { " · " a href=(here.without(&["known_at", "position"])) { "Go to the latest" } }
                }
            }
        };
        let footer = html! {
            (name) " at " (prefix) @if last.as_ref().is_some_and(|last| last.asserted) { " (asserted)" } ". Times are UTC. Cite this page as " a rel="bookmark" href=(citation) { (citation) }
        };
        Ok(document(&self.call.path, self.given, &content, [self.who(), clocks, footer]))
    }

    /// For a form, which is always of the latest and is never cited.
    pub fn framed_without_clocks(&self, content: &Content) -> Reply {
        let footer =
            html! { (self.call.service.ledger.name()) " at position " (self.view.position()) ". Times are UTC." };
        document(&self.call.path, &Parameters::default(), content, [self.who(), html! {}, footer])
    }

    /// Whether it shows a prefix that was chosen, and not the latest.
    pub fn is_past(&self) -> bool {
        self.given.text("known_at").or(self.given.text("position")).is_some()
    }

    fn who(&self) -> Markup {
        html! {
            span { (self.call.service.ledger.name()) }
            @if let Some(grant) = &self.call.caller {
                span { (grant.name) " (" (grant.role) ")" }
                @if self.call.session.is_some() {
                    form method="post" action="/sign-out" { (super::forms::proof(self.call)) button { "Sign out" } }
                }
            }
        }
    }
}

fn clocked(path: &str, given: &Parameters) -> Link {
    CLOCKS.iter().fold(Link::to(path), |link, name| link.maybe(name, given.text(name)))
}

/// An instant to the second, without its zone.
pub fn time(instant: Instant) -> String {
    format!("{:.19}", instant.to_string().replace('T', " "))
}

fn form(target: &Link, class: &str, fields: Markup) -> Markup {
    html! {
        form class=(class) action=(target.path) {
            @for (name, value) in &target.query { input type="hidden" name=(name) value=(value); }
            (fields)
            button { "Show" }
        }
    }
}

pub fn text_field(label: &str, name: &str, given: &Parameters, hint: &str) -> Markup {
    html! { label { (label) input name=(name) value=[given.text(name)] placeholder=(hint) spellcheck="false"; } }
}

/// A choice among some words. The empty one is shown as `all`.
pub fn choice<'a>(label: &str, name: &str, chosen: Option<&str>, words: impl IntoIterator<Item = &'a str>) -> Markup {
    html! {
        label { (label) select name=(name) {
            @for word in words {
                option value=(word) selected[chosen == Some(word)] { (if word.is_empty() { "all" } else { word }) }
            }
        } }
    }
}

fn clock_form(here: Link, given: &Parameters) -> Markup {
    let fields = html! {
        (text_field("Value at", "at", given, "date or time; latest"))
        (text_field("As known at", "known_at", given, "date or time; now"))
        (text_field("or position", "position", given, "last"))
    };
    form(&here.without(&CLOCKS), "", fields)
}

fn document(path: &str, given: &Parameters, content: &Content, [who, clocks, footer]: [Markup; 3]) -> Reply {
    let is_current = |section: &str| match section {
        "/" => path == "/" || path.starts_with("/indices"),
        _ => path.starts_with(section),
    };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (content.title) " · index-ledger" }
                link rel="stylesheet" href="/console.css";
                link rel="icon" href="/icon.svg";
            }
            body {
                a.skip href="#main" { "Skip to the content" }
                header {
                    strong { "index-ledger" }
                    nav aria-label="Sections" {
                        @for (section, label, key) in SECTIONS {
                            a href=(clocked(section, given)) accesskey=(key) aria-current=[is_current(section).then_some("page")] { (label) }
                        }
                    }
                    div.who { (who) }
                }
                (clocks)
                main #main {
                    div.title {
                        div { h1 { (content.title) } @if !content.subtitle.is_empty() { p { (content.subtitle) } } }
                        nav.actions aria-label="Actions" { @for (label, link) in &content.actions { a href=(link) { (label) } } }
                    }
                    (content.body)
                }
                footer { (footer) }
            }
        }
    };
    reply::whole(reply::HTML, relative_to(path, page))
}

/// A page that says nothing of the ledger.
pub fn unframed(path: &str, content: &Content) -> Reply {
    document(path, &Parameters::default(), content, [html! {}, html! {}, html! {}])
}

/// The page for a request that was not met. It keeps the clocks, since they are what is most often wrong.
pub fn refusal(path: &str, query: &str, problem: &Problem) -> Reply {
    let route = crate::route::find(&hyper::Method::GET, path).ok();
    let given = route.and_then(|route| route.parameters("", query).ok()).unwrap_or_default();
    let (title, advice) = match problem.status {
        StatusCode::NOT_FOUND => {
            ("Not in the ledger", "It may have come after the time chosen, or the name may be mistyped.")
        }
        StatusCode::BAD_REQUEST => {
            ("That cannot be shown", "Write a date as 2024-03-05, and a time as 2024-03-05T16:30Z.")
        }
        StatusCode::UNAUTHORIZED => {
            let next = if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") };
            let next = if path == super::SIGN_IN { "" } else { &next };
            let body =
                html! { p.alert role="alert" { (super::sheet::message(&problem.error)) } (super::sign_in::form(next)) };
            return unframed(path, &Content::new("Sign in", body));
        }
        status if status.is_server_error() => ("The ledger cannot answer", "Tell whoever runs this server."),
        StatusCode::PAYLOAD_TOO_LARGE => ("Too large", "Nothing was recorded."),
        _ => ("Not allowed", ""),
    };
    let body = html! { p.alert role="alert" { (super::sheet::message(&problem.error)) } p { (advice) " " a href="/" { "Go to the front page." } } };
    let is_mistake = matches!(problem.status, StatusCode::NOT_FOUND | StatusCode::BAD_REQUEST);
    let clocks = html! {
        @if route.is_some() && is_mistake {
            div.clocks { (clock_form(Link { path: path.to_owned(), query: given.0.clone() }, &given)) }
        }
    };
    document(path, &Parameters::default(), &Content::new(title, body), [html! {}, clocks, html! {}])
}

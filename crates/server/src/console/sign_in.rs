//! Signing in with a token, and out.

use super::forms::require_proof;
use super::link::root_from;
use super::page::{Content, unframed};
use crate::reply::{self, Answer, Problem};
use crate::route::Call;
use crate::sessions::cookie;
use crate::submission::Submission;
use hyper::{StatusCode, header};
use index_ledger_events::Digest;
use maud::{Markup, html};

pub const SIGN_IN: &str = "/sign-in";

/// `next` is the page to go on to.
pub fn form(next: &str) -> Markup {
    html! {
        form.operation method="post" action=(SIGN_IN) {
            input type="hidden" name="next" value=(next.trim_start_matches('/'));
            label for="token" { "Token" }
            div {
                input #token type="password" name="token" required autofocus autocomplete="current-password";
                p.muted { "Whoever runs this server makes one with " code { "index-ledger token add" } "." }
            }
            div.buttons { button.primary { "Sign in" } }
        }
    }
}

fn require_tokens(call: &Call) -> Answer<()> {
    let advice =
        "this server has no tokens, so anyone on this machine may read and nobody may write: start it with --tokens";
    call.service.gate.has_tokens().then_some(()).ok_or_else(|| Problem::not_found(advice))
}

pub fn page(call: &Call) -> Answer {
    require_tokens(call)?;
    Ok(unframed(SIGN_IN, &Content::new("Sign in", form(""))))
}

/// Goes on to a page of this server, and never to another's, with a session or without one.
fn go_on(call: &Call, next: &str, session: Option<&str>) -> Answer {
    let is_plain = next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    let is_a_page =
        crate::route::find(&hyper::Method::GET, &format!("/{}", next.split('?').next().unwrap_or_default())).is_ok();
    let mut reply =
        reply::see_other(&format!("{}{}", root_from(&call.path), if is_plain && is_a_page { next } else { "" }))?;
    reply
        .headers_mut()
        .insert(header::SET_COOKIE, cookie(session, call.is_secure).try_into().map_err(Problem::internal)?);
    Ok(reply)
}

pub fn sign_in(call: &Call, Submission { given, .. }: Submission) -> Answer {
    require_tokens(call)?;
    let gate = &call.service.gate;
    let grant = gate.holder(Digest::of(given.or_default::<String>("token")?.as_bytes()))?;
    let grant =
        grant.ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "that token is not known, or was revoked"))?;
    call.session.iter().for_each(|earlier| gate.sessions.end(earlier));
    go_on(call, given.text("next").unwrap_or_default(), Some(&gate.sessions.begin(grant.hash)?))
}

pub fn sign_out(call: &Call, Submission { given, .. }: Submission) -> Answer {
    require_proof(call, &given)?;
    call.session.iter().for_each(|session| call.service.gate.sessions.end(session));
    go_on(call, &SIGN_IN[1..], None)
}

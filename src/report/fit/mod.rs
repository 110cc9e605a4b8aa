//! The report of one fit.

mod charts;
mod tables;

pub use tables::fit_tables;

use minijinja::value::Serde;
use minijinja::{Value, context};
use serde_json::json;

use super::page::{Section, render};
use super::words::{Form, Words, printable};
use crate::job::Run;
use crate::language::Language;

/// The whole report, as one HTML file.
pub fn fit_page(run: &Run, language: Language) -> String {
    let words = Words(language);
    let charts = Value::from_iter(
        run.series
            .iter()
            .map(|series| charts::fit(run, series, words).html(language)),
    );
    let sections = vec![Section {
        id: "fit",
        title: words.say("report.fit"),
        html: render(language, "fit/series.html", context! { charts }),
    }];
    let context = context! {
        title => run.title.as_ref().unwrap_or(&run.job),
        findings => findings(run, words),
        warnings => Value::from_iter(run.warnings.iter().map(|note| note.text(language))),
        sections,
    };
    render(language, "fit/page.html", context)
}

/// A few lines for a terminal.
pub fn fit_text(run: &Run, language: Language) -> String {
    let warnings = run.warnings.iter().map(|note| note.text(language));
    let lines = findings(run, Words(language)).into_iter().chain(warnings);
    lines.fold(printable(&run.job) + "\n", |text, line| {
        text + "  " + &printable(&line) + "\n"
    })
}

fn findings(run: &Run, words: Words) -> Vec<String> {
    Vec::from_iter(run.r0.map(|r0| {
        words.0.text(
            "report.r0",
            json!({ "r0": words.interval(r0, Form::Number) }),
        )
    }))
}

//! Reads the source, and fails if files or folders that are side by side depend on each other in a circle.
//!
//! A file depends on the file that defines each thing it names, whatever re-exports lie between. A folder's `mod.rs`
//! counts as one of its files. Tests do not count, nor do a parent's `mod` and `pub use` lines.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The names on the way to a module or an item.
type Route = Vec<String>;

#[derive(Default)]
struct Module {
    children: BTreeSet<String>,
    /// What each name that a `use` brings in stands for.
    imports: BTreeMap<String, Route>,
    /// Every path in its code, and those that it imports for its own use.
    mentions: BTreeSet<Route>,
}

fn is_word(token: Option<&TokenTree>, word: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(ident)) if ident == word)
}

fn is_mark(token: Option<&TokenTree>, mark: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == mark)
}

/// Spells out a `use` tree: each name that it brings in, with its whole path.
fn use_tree(tokens: &[TokenTree], mut path: Route) -> Vec<(String, Route)> {
    for (place, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Ident(word) if word == "as" => return vec![(tokens[place + 1].to_string(), path)],
            TokenTree::Ident(word) if word == "self" && !path.is_empty() => {}
            TokenTree::Group(list) => {
                let list = Vec::from_iter(list.stream());
                let branches = list.split(|token| is_mark(Some(token), ',')).filter(|branch| !branch.is_empty());
                return branches.flat_map(|branch| use_tree(branch, path.clone())).collect();
            }
            _ if is_mark(Some(token), ':') => {}
            _ => path.push(token.to_string()),
        }
    }
    vec![(path[path.len() - 1].clone(), path)]
}

impl Module {
    fn read(&mut self, tokens: TokenStream) {
        let (tokens, mut next) = (Vec::from_iter(tokens), 0);
        while let Some(token) = tokens.get(next) {
            let (before, rest) = tokens.split_at(next);
            next += 1;
            match token {
                TokenTree::Group(group)
                    if ["cfg(test)", "test"].contains(&&*group.to_string().replace([' ', '[', ']'], "")) =>
                {
                    let is_block =
                        |token: &_| matches!(token, TokenTree::Group(g) if g.delimiter() == Delimiter::Brace);
                    next += rest.iter().position(|token| is_block(token) || is_mark(Some(token), ';')).unwrap_or(0);
                }
                TokenTree::Group(group) => self.read(group.stream()),
                TokenTree::Ident(word) if word == "mod" && is_mark(rest.get(2), ';') => {
                    self.children.insert(rest[1].to_string());
                    next += 1;
                }
                TokenTree::Ident(word) if word == "use" && !is_mark(rest.get(1), '<') => {
                    let end = rest.iter().position(|token| is_mark(Some(token), ';')).unwrap();
                    let is_export = before.iter().rev().take(2).any(|token| is_word(Some(token), "pub"));
                    for (name, path) in use_tree(&rest[1..end], Route::new()) {
                        self.mentions.extend((!is_export).then(|| path.clone()));
                        self.imports.insert(name, path);
                    }
                    next += end;
                }
                TokenTree::Ident(word) if word == "pub" && is_restriction(rest.get(1)) => next += 1,
                TokenTree::Ident(word) if !is_mark(before.last(), '.') => {
                    let mut path = vec![word.to_string()];
                    while let Some([first, second, TokenTree::Ident(word)]) = tokens.get(next..next + 3)
                        && is_mark(Some(first), ':')
                        && is_mark(Some(second), ':')
                    {
                        path.push(word.to_string());
                        next += 3;
                    }
                    self.mentions.insert(path);
                }
                _ => {}
            }
        }
    }
}

/// Whether it is the `(super)` or `(crate)` after a `pub`.
fn is_restriction(token: Option<&TokenTree>) -> bool {
    matches!(token, Some(TokenTree::Group(group)) if ["super", "crate"].contains(&&*group.stream().to_string()))
}

#[derive(Default)]
struct Crate(BTreeMap<Route, Module>);

impl Crate {
    /// Reads a module and all that are under it. `source` gives the text of each.
    fn read(&mut self, route: Route, source: &impl Fn(&Route) -> String) {
        let mut module = Module::default();
        module.read(source(&route).parse().unwrap());
        for child in &module.children {
            self.read([&route[..], std::slice::from_ref(child)].concat(), source);
        }
        self.0.insert(route, module);
    }

    /// The module that defines the item that `path` means within the module `at`. Whatever cannot be followed, such as
    /// a variable or another crate's item, counts as `at`'s own. A path to a module names no item.
    fn definer(&self, at: &[String], path: &[String]) -> Option<Route> {
        let ((name, rest), module) = (path.split_first()?, &self.0[at]);
        match (name.as_str(), module.imports.get(name)) {
            ("crate", _) => self.definer(&[], rest),
            ("super", _) => self.definer(&at[..at.len() - 1], rest),
            ("self", _) => self.definer(at, rest),
            _ if module.children.contains(name) => self.definer(&[at, &path[..1]].concat(), rest),
            (_, Some(import)) if import[0] != *name => self.definer(at, &[import, rest].concat()),
            _ => Some(at.to_vec()),
        }
    }

    /// Each dependency that is part of a circle, in words.
    fn circles(&self) -> Vec<String> {
        // For each pair of siblings, one thing in the second that the first names.
        let mut edges = BTreeMap::<[String; 2], String>::new();
        for (user, module) in &self.0 {
            for path in &module.mentions {
                let Some(definer) = self.definer(user, path) else { continue };
                let depth = user.iter().zip(&definer).take_while(|(a, b)| a == b).count();
                let sibling =
                    |route: &Route| user[..depth].join("/") + "/" + route.get(depth).map_or("mod.rs", String::as_str);
                if definer != *user {
                    edges.entry([sibling(user), sibling(&definer)]).or_insert_with(|| path.join("::"));
                }
            }
        }
        let leads = |from: &String, to: &String| {
            let (mut seen, mut open) = (BTreeSet::new(), vec![from]);
            while let Some(file) = open.pop() {
                open.extend(edges.keys().filter(|[a, b]| a == file && seen.insert(b)).map(|[_, b]| b));
            }
            seen.contains(to)
        };
        let circular = edges.iter().filter(|([from, to], _)| leads(to, from));
        circular.map(|([from, to], path)| format!("{from} uses {to} for {path}")).collect()
    }
}

fn circles(source: impl Fn(&Route) -> String) -> Vec<String> {
    let mut whole = Crate::default();
    whole.read(Route::new(), &source);
    whole.circles()
}

#[test]
fn no_siblings_depend_on_each_other_in_a_circle() {
    let found = circles(|route| {
        let stem = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(route.join("/"));
        let files = [stem.join("lib.rs"), stem.join("mod.rs"), stem.with_extension("rs")];
        // A module that `#[path]` puts elsewhere is one system's twin of a device, and is not read.
        files.iter().find_map(|file| std::fs::read_to_string(file).ok()).unwrap_or_default()
    });
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

#[test]
fn planted_circles_are_caught() {
    const PARENT: &str = "mod a; mod b; pub use a::A; pub use b::B; pub struct Own;";
    // What the parent adds, the file `b`, and whether that closes a circle with `a`, which uses `B` and `Own`.
    let cases = [
        ("", "pub struct B;", false),
        ("", "use super::a::A;", true),
        ("", "use super::{Own, A as Other};", true),
        ("", "fn f() { vec![crate::top::A::new()]; }", true),
        ("", "use super::a; fn f(_: a::A) {}", true),
        ("fn f(_: A) {}", "", true),
        ("fn f() { a::g() }", "", true),
        ("", "#[test] fn f() { super::A::new(); }", false),
        ("", "#[cfg(test)] mod tests { use crate::top::A; } // super::A", false),
    ];
    for (parent, b, is_circle) in cases {
        let found = circles(|route| match route.join("/").as_str() {
            "" => "mod top;".into(),
            "top" => format!("{PARENT} {parent}"),
            "top/a" => "use super::{B, Own}; pub struct A;".into(),
            _ => b.into(),
        });
        assert_eq!(!found.is_empty(), is_circle, "{parent} {b}: {found:?}");
    }
}

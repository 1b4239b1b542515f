//! What the window tells the player besides the game: news that fades, and a level's fault that stays.

const NEWS_SECONDS: f32 = 4.0;
/// A notice stays longer for each line, up to this many.
const MOST_LINES: usize = 3;

struct Notice {
    text: String,
    seconds_left: f32,
}

#[derive(Default)]
pub struct Notices {
    news: Option<Notice>,
    /// Why the level would not load, until one does.
    pub fault: Option<String>,
}

impl Notices {
    /// Says something on screen.
    pub fn show(&mut self, text: String) {
        self.news = Some(Notice { seconds_left: NEWS_SECONDS * text.lines().count().min(MOST_LINES) as f32, text });
    }

    /// Says it on standard error too.
    pub fn announce(&mut self, text: String) {
        eprintln!("{text}");
        self.show(text);
    }

    /// Adds a line to the news on screen.
    pub fn append(&mut self, line: &str) {
        self.news.iter_mut().for_each(|news| news.text = format!("{}\n{line}", news.text));
    }

    pub fn news(&self) -> Option<&str> {
        self.news.as_ref().map(|news| news.text.as_str())
    }

    pub fn advance(&mut self, elapsed: f32) {
        self.news.take_if(|news| {
            news.seconds_left -= elapsed;
            news.seconds_left < 0.0
        });
    }
}

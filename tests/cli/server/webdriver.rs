//! Just enough WebDriver to click through a page in headless Chromium.

use super::{Client, Running};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--window-size=1280,900",
];

fn on_path(names: &[&str]) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    std::env::split_paths(&path)
        .flat_map(|folder| names.iter().map(move |name| folder.join(name)))
        .find(|it| it.is_file())
}

pub struct Browser {
    session: Client,
    _driver: Running,
}

impl Browser {
    /// Absent if Chromium or its driver is not installed.
    pub fn start(profile: &Path, downloads: &Path) -> Option<Self> {
        let (chromium, driver) = (on_path(&["chromium", "chromium-browser"])?, on_path(&["chromedriver"])?);
        let mut driver = Running(Command::new(driver).arg("--port=0").stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(driver.0.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port =
            lines.find_map(|line| Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned()));
        std::thread::spawn(move || lines.count());

        let mut flags = FLAGS.map(String::from).to_vec();
        flags.push(format!("--user-data-dir={}", profile.display()));
        // Chromium will not start its sandbox as root.
        let is_root = Command::new("id").arg("-u").output().is_ok_and(|user| user.stdout == b"0\n");
        flags.extend(is_root.then(|| "--no-sandbox".to_owned()));
        let options = json!({"binary": chromium, "args": flags, "prefs": {"download.default_directory": downloads}});
        let wanted = json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "SEVERE"}, "timeouts": {"implicit": 30_000}});
        let base = format!("http://127.0.0.1:{}/session", port.unwrap());
        let opened = Client::new(&base).send("POST", "", &json!({"capabilities": {"alwaysMatch": wanted}}).to_string());
        let id = opened.expect(200).json()["value"]["sessionId"].as_str().unwrap().to_owned();
        Some(Self { session: Client::new(&format!("{base}/{id}")), _driver: driver })
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        self.session.send("POST", path, &body.to_string()).expect(200).json()["value"].take()
    }

    pub fn visit(&self, url: &str) {
        self.post("/url", json!({"url": url}));
    }

    /// The first element that an XPath finds, once the page has one.
    #[track_caller]
    fn element(&self, xpath: &str) -> String {
        let found = self.post("/element", json!({"using": "xpath", "value": xpath}));
        format!("/element/{}", found.as_object().unwrap().values().next().unwrap().as_str().unwrap())
    }

    #[track_caller]
    pub fn click(&self, xpath: &str) {
        self.post(&format!("{}/click", self.element(xpath)), json!({}));
    }

    /// Types into a field, and presses Enter.
    #[track_caller]
    pub fn enter(&self, name: &str, text: &str) {
        let field = self.element(&format!("//input[@name='{name}' and not(@type='hidden')]"));
        self.post(&format!("{field}/value"), json!({"text": format!("{text}\u{e007}")}));
    }

    /// Types into a field of any sort, or gives a file's path to one that takes a file.
    #[track_caller]
    pub fn fill(&self, name: &str, text: &str) {
        let field = self.element(&format!("//main//*[@name='{name}' and not(@type='hidden')]"));
        self.post(&format!("{field}/value"), json!({"text": text}));
    }

    /// Follows the link, or presses the button, that has some words.
    #[track_caller]
    pub fn press(&self, words: &str) {
        self.click(&format!("//a[.='{words}'] | //button[.='{words}']"));
    }

    /// Checks that the page fits a wide window and a narrow one. With `SCREENSHOTS=FOLDER`, saves a picture of each.
    #[track_caller]
    pub fn look(&self, name: &str) {
        let measure = |what: &str| {
            self.post("/execute/sync", json!({"script": format!("return document.documentElement.{what}"), "args": []}))
        };
        let resize = |width: u32, height: Value| {
            let params = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
            self.post("/goog/cdp/execute", json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": params}));
        };
        for width in [390, 1280] {
            resize(width, 600.into());
            assert_eq!(measure("scrollWidth"), measure("clientWidth"), "{name} is too wide for {width} pixels");
            if let Some(folder) = std::env::var_os("SCREENSHOTS") {
                resize(width, measure("scrollHeight"));
                let picture = BASE64_STANDARD.decode(self.session.get("/screenshot").json()["value"].as_str().unwrap());
                std::fs::write(Path::new(&folder).join(format!("{name}-{width}.png")), picture.unwrap()).unwrap();
            }
        }
    }

    /// What an element shows.
    #[track_caller]
    pub fn text(&self, xpath: &str) -> String {
        self.session.get(&format!("{}/text", self.element(xpath))).expect(200).json()["value"].as_str().unwrap().into()
    }

    /// What the browser has complained of, such as an asset that is missing or against the security policy.
    pub fn errors(&self) -> Value {
        self.post("/se/log", json!({"type": "browser"}))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.session.try_send("DELETE", "", "");
    }
}

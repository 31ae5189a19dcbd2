// Sends each chosen file to the server itself. Streamlit's own control gives up on a file, in silence,
// when the page changes under it.

const CONTROL = '[class*="st-key-uploads-"]';
const REMEMBERED = "tailscope-uploads"; // those under way, so that a reload can name them
const PAGE_LINK = "[data-testid=stSidebarNavLink], [data-testid=stPageLink-NavLink]";
const LONGEST_PAGE_CHANGE = 15_000; // ms; a link that was opened in another tab never changes this one

class Sender {
  constructor() {
    this.underWay = {};
    this.failures = [];
    this.beforeReload = JSON.parse(sessionStorage.getItem(REMEMBERED) ?? "{}");
    document.addEventListener("change", (event) => this.intercept(event, event.target.files), true);
    document.addEventListener("drop", (event) => this.intercept(event, event.dataTransfer.files), true);
    document.addEventListener("click", (event) => this.noteLink(event.target.closest?.(PAGE_LINK)), true);
  }

  update(box, data, announce) {
    Object.assign(this, { box, data, announce });
    for (const [id, name] of Object.entries(this.beforeReload)) {
      if (!data.received.includes(id)) this.fail(name, "The page was reloaded while it was being sent.");
    }
    this.beforeReload = {};
    this.show();
  }

  intercept(event, files) {
    // If the markup is not as expected, Streamlit's own control takes the file.
    const [, control] = /st-key-uploads-(\S+)-\d+/.exec(event.target.closest?.(CONTROL)?.className) ?? [];
    if (!control || !files?.length) return;
    const [file] = files;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (event.type === "drop") event.target.dispatchEvent(new DragEvent("dragleave", { bubbles: true }));
    else event.target.value = ""; // so that the same file can be chosen again
    this.send(control, file);
  }

  async send(control, file) {
    const id = Math.random().toString(36).slice(2);
    const limit = file.name.endsWith(this.data.savedExtension) ? this.data.mostSaved : this.data.mostData;
    this.failures = [];
    if (file.size > limit * 2 ** 20) return this.fail(file.name, `It is larger than ${limit} MB. Use part of it.`);
    this.underWay[id] = file.name;
    this.show();
    try {
      const query = new URLSearchParams({ name: file.name, id });
      const response = await fetch(`tailscope/upload/${control}?${query}`, { method: "PUT", body: file });
      await this.pageChange();
      if (response.ok) this.announce(id);
      else this.fail(file.name, response.status === 413 ? "The server finds it too large." : await response.text());
    } catch {
      if (this.isLeaving) return;
      this.fail(file.name, "It could not be read, or the server could not be reached. Choose it again.");
    }
    delete this.underWay[id];
    this.show();
  }

  noteLink(link) {
    if (link) this.change = { from: location.pathname, to: link.pathname, at: Date.now() };
  }

  // Until the server answers a change of page, Streamlit sends any news from the old page, and so goes back to it.
  async pageChange() {
    const isUnderWay = ({ from, to, at }) =>
      to !== from && location.pathname === from && Date.now() < at + LONGEST_PAGE_CHANGE;
    while (this.change && isUnderWay(this.change)) await new Promise((resolve) => setTimeout(resolve, 50));
  }

  fail(name, cause) {
    this.failures.push(`${name} did not arrive. ${cause}`);
    this.show();
  }

  show() {
    sessionStorage.setItem(REMEMBERED, JSON.stringify(this.underWay));
    const line = (textContent, role) => Object.assign(document.createElement("p"), { textContent, role });
    const sending = Object.values(this.underWay).map((name) => line(`Sending ${name}…`, "status"));
    const failed = this.failures.map((text) => line(text, "alert"));
    const dismiss = Object.assign(document.createElement("button"), { textContent: "Dismiss" });
    dismiss.onclick = () => {
      this.failures = [];
      this.show();
    };
    failed.at(-1)?.append(dismiss);
    this.box.replaceChildren(...sending, ...failed);
  }
}

// Before the first chart asks for it, but not while the first page is still loading its own parts.
function loadPlotlyWhenIdle() {
  if (window.tailscopePlotly) return;
  const isBusy = () => document.querySelector("[data-testid=stSkeleton], [data-test-script-state=running]");
  setTimeout(() => (isBusy() ? loadPlotlyWhenIdle() : loadPlotly()), 150);
}

export default function ({ parentElement, data, setTriggerValue }) {
  loadPlotlyWhenIdle();
  if (!data.hasCookie) return;
  const sender = (window.tailscopeSender ??= new Sender());
  window.onbeforeunload = () => {
    sender.isLeaving = true; // a transfer that now fails is named after the reload
    setTimeout(() => (sender.isLeaving = false), 2000);
  };
  sender.update(parentElement.querySelector(".arrivals"), data, (id) => setTriggerValue("arrived", id));
}

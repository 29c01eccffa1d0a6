// Keeps a user's files and settings in this browser's own storage, so that a reload can bring them back.
// A record names its files by their fingerprint, and is written only if they are there, so the two cannot part.
const MOST_STOCKS = 5; // of each kind
const MOST_VERSIONS = 30; // of one stock: each tab and each reload has its own

function opened() {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open("retrolib", 1);
    request.onupgradeneeded = () => ["files", "settings"].forEach((name) => request.result.createObjectStore(name));
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

const read = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));

// Runs `work` on both stores in one transaction, and gives what it returned once all of it is on disk.
async function inStores(work) {
  const database = await opened();
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(["files", "settings"], "readwrite");
    const result = work(transaction.objectStore("files"), transaction.objectStore("settings"));
    transaction.oncomplete = () => resolve(result);
    transaction.onabort = () => reject(transaction.error);
  }).finally(() => database.close());
}

// The newest first. The first release kept only uploads, with their files under the record's own name.
async function everyRecord(settingStore) {
  const all = await read(settingStore.getAll());
  const completed = all.map((each) => ({ stock: each.id, fingerprint: each.id, kind: "upload", title: "Your stock", ...each }));
  return completed.sort((a, b) => b.time - a.time);
}

async function tidy(fileStore, settingStore) {
  const stocks = {}, versions = {}, needed = new Set();
  for (const record of await everyRecord(settingStore)) {
    const ofKind = (stocks[record.kind] ??= new Set());
    if (ofKind.size < MOST_STOCKS) ofKind.add(record.stock);
    versions[record.stock] = (versions[record.stock] ?? 0) + 1;
    if (ofKind.has(record.stock) && versions[record.stock] <= MOST_VERSIONS) needed.add(record.fingerprint);
    else settingStore.delete(record.id);
  }
  for (const name of await read(fileStore.getAllKeys())) if (!needed.has(name)) fileStore.delete(name);
}

// It gives the fingerprints of the files that it has just been given, and of those that it lacks.
function keep(records) {
  return inStores(async (fileStore, settingStore) => {
    const news = { held: [], lacking: [] };
    for (const { files, ...record } of records) {
      if (files) fileStore.put(files, record.fingerprint), news.held.push(record.fingerprint);
      if (record.fingerprint && !(await read(fileStore.count(record.fingerprint)))) news.lacking.push(record.fingerprint);
      else settingStore.put({ ...record, time: Date.now() }, record.id);
    }
    await tidy(fileStore, settingStore);
    return news;
  });
}

// A scenario that a reload takes from the address is a new stock to the server, and is listed only once.
function scenarioOf({ kind, settings }) {
  return kind === "scenario" && JSON.stringify({ ...JSON.parse(settings).state, controls: null });
}

function look(wanted, inView) {
  return inStores(async (fileStore, settingStore) => {
    const all = await everyRecord(settingStore), restored = {};
    for (const id of wanted) {
      const record = all.find((each) => each.id === id);
      const files = record?.fingerprint ? await read(fileStore.get(record.fingerprint)) : "{}";
      restored[id] = record && files ? { stock: record.stock, settings: record.settings, files } : null;
    }
    const newest = all.filter((each, i) => each.kind !== "list" && all.findIndex((other) => other.stock === each.stock) === i);
    const seen = new Set(inView.map(scenarioOf));
    const distinct = newest.filter((each) => each.kind !== "scenario" || (!seen.has(scenarioOf(each)) && seen.add(scenarioOf(each))));
    return { restored, listed: distinct.map(({ id, stock, title }) => ({ id, stock, title })) };
  });
}

export default function ({ data, setTriggerValue }) {
  const state = (window.retrolibKeeper ??= { queue: Promise.resolve() });
  const report = (news) => setTriggerValue("news", { ...news, height: innerHeight });
  const measure = () => Math.abs(innerHeight - data.height) > 15 && report({});
  window.onresize = () => {
    clearTimeout(state.resizing);
    state.resizing = setTimeout(measure, 300);
  };
  // A request is repeated until it has been answered, in case a run of the page was cut short.
  const request = JSON.stringify(data.keep.map(({ id, settings, fingerprint }) => [id, settings, fingerprint]));
  const isNew = request !== state.request || data.keep.some((record) => record.files);
  const mustLook = data.restore.length || (data.list && !state.foundNone);
  state.request = request;
  state.queue = state.queue.then(async () => {
    try {
      const news = {};
      if (data.forget) await inStores((...stores) => stores.forEach((store) => store.clear())), (news.forgotten = true);
      if (mustLook) {
        const found = await look(data.restore, data.keep);
        state.foundNone = !found.listed.length;
        if (data.restore.length || found.listed.length) Object.assign(news, found);
      }
      if (isNew && data.keep.length) {
        const kept = await keep(data.keep);
        if (kept.held.length || kept.lacking.length) Object.assign(news, kept);
      }
      if (Object.keys(news).length) report(news);
      else measure();
    } catch {
      if (data.restore.length || data.keep.length || data.forget) report({ failed: true });
    }
  });
}

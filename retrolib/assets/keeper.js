// Keeps a user's files and settings in this browser's own storage, so that a reload can bring them back.
const MOST_KEPT = 5;

function opened() {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open("retrolib", 1);
    request.onupgradeneeded = () => ["files", "settings"].forEach((name) => request.result.createObjectStore(name));
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

// Runs `work` on both stores, and gives what it returned once all of it is on disk.
async function inStores(work) {
  const database = await opened();
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(["files", "settings"], "readwrite");
    const result = work(transaction.objectStore("files"), transaction.objectStore("settings"));
    transaction.oncomplete = () => resolve(result);
    transaction.onabort = () => reject(transaction.error);
  }).finally(() => database.close());
}

function keep({ id, settings, files }) {
  return inStores((fileStore, settingStore) => {
    if (files) fileStore.put(files, id);
    settingStore.put({ id, settings, time: Date.now() }, id);
    settingStore.getAll().onsuccess = (event) => {
      for (const old of event.target.result.sort((a, b) => b.time - a.time).slice(MOST_KEPT)) {
        fileStore.delete(old.id);
        settingStore.delete(old.id);
      }
    };
  });
}

async function restore(id) {
  const [files, settings] = await inStores((fileStore, settingStore) => [fileStore.get(id), settingStore.get(id)]);
  return files.result && settings.result ? { files: files.result, settings: settings.result.settings } : {};
}

export default function ({ data, setTriggerValue }) {
  const state = (window.retrolibKeeper ??= { queue: Promise.resolve() });
  const report = (news) => setTriggerValue("news", news);
  const measure = () => Math.abs(innerHeight - data.height) > 15 && report({ height: innerHeight });
  window.onresize = () => {
    clearTimeout(state.resizing);
    state.resizing = setTimeout(measure, 300);
  };
  const request = JSON.stringify([data.restore, data.forget, data.keep?.settings, data.keep?.version, !data.keep?.files]);
  if (!data.restore) measure();
  // A request is repeated until it has been answered, in case a run of the page was cut short.
  if (request === state.request && !(data.restore || data.forget || data.keep?.files)) return;
  state.request = request;
  state.queue = state.queue.then(async () => {
    try {
      if (data.restore) report({ restored: await restore(data.restore), height: innerHeight });
      else if (data.forget) await inStores((...stores) => stores.forEach((store) => store.clear())).then(() => report({ forgotten: true }));
      else if (data.keep) await keep(data.keep).then(() => data.keep.files && report({ held: data.keep.version }));
    } catch {
      report({ failed: true, restored: {} });
    }
  });
}

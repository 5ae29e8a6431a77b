// Requests to exod web, which passes them to the daemon's socket.

const COMMAND_TIMEOUT_MS = 20000;

// The token moves from the address to this tab's storage, out of the history and out of sight.
export function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname);
}

export const hasToken = () => sessionStorage.getItem("token") !== null;

async function open(route, options) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(route, { ...options, headers }).catch(() => {
    throw new Error("there is no answer from exod");
  });
  if (response.ok) return response;
  if (response.status === 401 && token === sessionStorage.getItem("token")) sessionStorage.removeItem("token");
  const failure = await response.json().catch(() => ({ error: response.statusText }));
  throw new Error(failure.error);
}

export async function call(method, route, body, timeoutMS = COMMAND_TIMEOUT_MS) {
  const response = await open(route, { method, body: JSON.stringify(body), signal: AbortSignal.timeout(timeoutMS) });
  return response.json();
}

// Calls onLines with each batch of JSON lines, until the stream ends or is aborted.
export async function stream(route, signal, onLines) {
  const reader = (await open(route, { signal })).body.getReader();
  const decoder = new TextDecoder();
  for (let rest = "", chunk; !(chunk = await reader.read()).done;) {
    const lines = (rest + decoder.decode(chunk.value, { stream: true })).split("\n");
    rest = lines.pop();
    onLines(lines.map(line => JSON.parse(line)));
  }
}

// Requests to the server. Routes are relative, so that a proxy may mount it under any path.

/** A refusal by the server, or a failure to reach it. */
export class Problem extends Error {
  /** @param {{ detail: string, status?: number, line?: number, column?: number }} problem */
  constructor({ detail, status, line, column }) {
    super(detail);
    this.status = status;
    this.place = line && column ? { line, column } : undefined;
  }

  /**
   * @param {number} status
   * @param {string} body
   */
  static fromResponse(status, body) {
    const detail = `the server answered with status ${status}`;
    try {
      return new Problem({ detail, ...JSON.parse(body), status });
    } catch {
      return new Problem({ detail, status });
    }
  }

  static unreachable() {
    return new Problem({ detail: "the server does not answer; is kronpath still running?" });
  }
}

/**
 * A successful response, or else a `Problem` is thrown.
 * @param {string} route
 * @param {RequestInit} [init]
 */
export async function send(route, init) {
  const response = await fetch(route, init).catch((error) => {
    throw init?.signal?.aborted ? error : Problem.unreachable();
  });
  if (response.ok) return response;
  throw Problem.fromResponse(response.status, await response.text());
}

/**
 * Posts a form and gives the JSON of the response. Unlike `fetch`, it can tell its progress.
 * @param {string} route
 * @param {FormData} form
 * @param {{ headers: Record<string, string>, signal: AbortSignal, onProgress: (fraction: number) => void }} how
 * @returns {Promise<any>}
 */
export function sendForm(route, form, { headers, signal, onProgress }) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", route);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onload = () => {
      if (request.status < 300) resolve(new Response(request.responseText).json());
      else reject(Problem.fromResponse(request.status, request.responseText));
    };
    request.onerror = () =>
      reject(
        new Problem({ detail: "the upload broke off: the server is down, or the file is unreadable or too large" }),
      );
    request.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => request.abort());
    request.send(form);
  });
}

"""A loopback web server that misbehaves on request."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

DATA = b"".join(b"%d\n" % (number % 30) for number in range(3000))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        script = self.server.scripts[self.path]
        answer = script.pop(0) if len(script) > 1 else script[0]
        body = {"html": b"<!DOCTYPE html><html>Sign in</html>", "wrong": b"1\n2\n" * 50}.get(answer, DATA)
        body = answer if isinstance(answer, bytes) else body
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Content-Length", str(len(body)))
        for name, value in (({"Retry-After": "1"} if answer == 429 else {}) | self.server.extra_headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:1000] if answer in ("cut", "stall") else body)
        if answer == "stall":
            self.wfile.flush()
            self.server.closing.wait(10)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.scripts, self.requests, self.closing = {}, [], threading.Event()
        self.extra_headers = {}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def url(self, path, *answers):
        """Gives the answers in turn, and then the last one for ever."""
        self.scripts[path] = list(answers)
        return f"http://127.0.0.1:{self.server_port}{path}"

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

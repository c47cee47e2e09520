// Serves PGlite, which is PostgreSQL compiled to WebAssembly, on the Unix socket named by the argument.
// There is one backend, so clients share its session and take turns, a transaction at a time.
import net from "node:net";
import { PGlite } from "@electric-sql/pglite";
import { postgis } from "@electric-sql/pglite-postgis";

const CANCEL_REQUEST = 80877102;
const COPY_FILE = "/tmp/copy"; // in PGlite's own, virtual file system
const COPY_IN = /^\s*(--.*\s*)*COPY\b[^;]*FROM STDIN/i;
// The messages after which a client waits: start-up, query, sync, and the end or failure of a COPY.
const AWAITS_REPLY = "\0QScf";

const db = await PGlite.create({ extensions: { postgis } });
await db.exec("CREATE EXTENSION postgis");

function message(type, body) {
  const head = Buffer.alloc(5);
  head.write(type);
  head.writeInt32BE(body.length + 4, 1);
  return Buffer.concat([head, body]);
}

const query = (sql) => message("Q", Buffer.from(`${sql}\0`));

async function send(bytes) {
  const parts = [];
  await db.execProtocolRawStream(new Uint8Array(bytes), { onRawData: (data) => parts.push(Buffer.from(data)) });
  return Buffer.concat(parts);
}

// Cuts a client's stream into messages. All but the first have a byte for their type before their length.
async function* messages(socket) {
  let held = Buffer.alloc(0);
  let typeBytes = 0;
  for await (const chunk of socket) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= typeBytes + 4 && held.length >= typeBytes + held.readInt32BE(typeBytes)) {
      const one = held.subarray(0, typeBytes + held.readInt32BE(typeBytes));
      held = held.subarray(one.length);
      if (!typeBytes && one.readInt32BE(4) === CANCEL_REQUEST) return;
      typeBytes = 1;
      yield one;
    }
  }
}

let lastInLine = Promise.resolve();

// Waits for the backend, and returns the function that hands it on.
async function takeTurn() {
  const before = lastInLine;
  let release;
  lastInLine = new Promise((resolve) => (release = resolve));
  await before;
  return release;
}

async function serve(socket) {
  let release = null;
  let batch = [];
  let copy = null;
  try {
    for await (const one of messages(socket)) {
      const type = String.fromCharCode(one[0]);
      if (type === "X") break;
      if (type === "Q" && COPY_IN.test(one.toString("utf8", 5))) {
        // PGlite cannot wait for the rows of a COPY, so they are gathered and handed over as a file.
        copy = one.toString("utf8", 5, one.length - 1);
        socket.write(message("G", Buffer.from([/BINARY/i.test(copy) ? 1 : 0, 0, 0])));
        continue;
      }
      batch.push(copy ? one.subarray(5) : one);
      if (!AWAITS_REPLY.includes(type)) continue;
      release ??= await takeTurn();
      let bytes = Buffer.concat(batch);
      batch = [];
      if (copy) {
        db.Module.FS.writeFile(COPY_FILE, bytes);
        const fail = "DO $$BEGIN RAISE 'COPY from stdin failed' USING ERRCODE = '57014'; END$$";
        bytes = query(type === "f" ? fail : copy.replace(/FROM STDIN/i, `FROM '${COPY_FILE}'`));
        copy = null;
      }
      const reply = await send(bytes);
      socket.write(reply);
      // The last byte of a reply is "I" when no transaction is open.
      if (String.fromCharCode(reply.at(-1)) === "I") {
        release();
        release = null;
      }
    }
  } catch (error) {
    if (error.code !== "ECONNRESET") console.error(String(error));
  }
  if (release) {
    await send(query("ROLLBACK"));
    release();
  }
  socket.destroy();
}

net.createServer(serve).listen(process.argv[2], () => console.log("ready"));
// The test run holds our standard input, so this server ends with it, even when it is killed.
process.stdin.on("end", () => process.exit()).resume();

import { inflateRawSync } from 'node:zlib';

/** The path and the text of each file in a zip archive, by its central directory. */
export function zipEntries(zip: Buffer): [string, string][] {
  const end = zip.lastIndexOf('PK\x05\x06');
  let at = zip.readUInt32LE(end + 16);
  return Array.from({ length: zip.readUInt16LE(end + 10) }, () => {
    const [method, nameLength = 0, extraLength = 0, commentLength = 0] = [10, 28, 30, 32].map((n) =>
      zip.readUInt16LE(at + n),
    );
    const header = zip.readUInt32LE(at + 42);
    const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
    const data = zip.subarray(start, start + zip.readUInt32LE(at + 20));
    const path = zip.toString('utf8', at + 46, at + 46 + nameLength);
    at += 46 + nameLength + extraLength + commentLength;
    return [path, (method === 0 ? data : inflateRawSync(data)).toString()];
  });
}

const [lineFeed, carriageReturn, quote, pipe] = [10, 13, 34, 124];

/** Gathers the lines of a gateway file as UTF-8. Copying cells straight into bytes is faster than joining and encoding. */
export class WireLines {
  #bytes = Buffer.allocUnsafe(1024);
  #spare = Buffer.allocUnsafe(1024);
  length = 0;

  add(cells: string[]): void {
    // A character takes three bytes at most, and a cell two quotes and a pipe.
    let most = this.length + 2;
    for (let index = 0; index < cells.length; index++) most += 3 * (cells[index]?.length ?? 0) + 3;
    if (most > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes.subarray(0, this.length)], 2 * most);
    const bytes = this.#bytes;
    let end = this.length;
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index];
      if (cell) end = writeCell(cell, bytes, end);
      bytes[end++] = pipe;
    }
    bytes[end - 1] = carriageReturn;
    bytes[end] = lineFeed;
    this.length = end + 1;
  }

  /** Two buffers take turns, since new memory is dear. What this returns is written over after the next `take`. */
  take(): Buffer {
    const taken = this.#bytes.subarray(0, this.length);
    [this.#bytes, this.#spare] = [this.#spare, this.#bytes];
    this.length = 0;
    return taken;
  }
}

/** Returns where the cell ends. */
function writeCell(cell: string, bytes: Buffer, start: number): number {
  const { length } = cell;
  for (let index = 0; index < length; index++) {
    const code = cell.charCodeAt(index);
    if (code >= pipe || code === quote || code <= carriageReturn) {
      return start + bytes.write(/[|"\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell, start);
    }
    bytes[start + index] = code;
  }
  return start + length;
}

const oneLine = new WireLines();

export function wireLine(cells: string[]): string {
  oneLine.add(cells);
  return oneLine.take().toString();
}

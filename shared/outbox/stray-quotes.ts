/**
 * A quote that opens a cell and never closes, as in a name written `"Bud Smith`, would swallow the results after it.
 * Where the next line is a whole row of its own, the quote is taken for text, and becomes an apostrophe.
 */
export async function* withoutStrayQuotes(
  pieces: AsyncIterable<Buffer>,
  delimiter: string,
  width: number,
): AsyncGenerator<Buffer> {
  const lastOpening = new RegExp(`(?<=(?:^|[${delimiter}]) {0,99})"(?=(?:[^"]|"")*$)`);
  const isWhole = (line: string | undefined): boolean => line === undefined || line.split(delimiter).length >= width;
  const mended = (line: string, index: number, lines: string[]): string =>
    line.split('"').length % 2 === 0 && isWhole(line) && isWhole(lines[index + 1])
      ? line.replace(lastOpening, "'")
      : line;
  const linesOf = (text: string): string[] => text.split(/(?<=[\r\n])(?![\r\n])/);

  // The marks that matter here are ASCII, so the bytes need no decoding.
  let rest = "";
  for await (const more of pieces) {
    // A stray NUL would likewise cost the whole file, which would be taken for binary data.
    const text = rest + more.toString("latin1").replaceAll("\0", " ");
    // The last line may be unfinished, and the one before it cannot be judged without it.
    const lines = text.includes('"') ? linesOf(text) : undefined;
    const held = lines ? lines.slice(-2).join("").length : text.length - text.lastIndexOf("\n") - 1;
    const cut = held > 2 ** 17 ? text.length : text.length - held;
    yield Buffer.from(
      lines && cut < text.length ? lines.map(mended).slice(0, -2).join("") : text.slice(0, cut),
      "latin1",
    );
    rest = text.slice(cut);
  }
  yield Buffer.from(linesOf(rest).map(mended).join(""), "latin1");
}

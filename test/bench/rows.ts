import { open } from "node:fs/promises";

export const columns = [
  ...["merchantAccountCode", "transactionCode", "transactionDate", "transactionType", "transactionGroupCode"],
  ...["accountType", "accountNumber", "accountAccessory", "token", "amount", "holderType", "holderName"],
  ...["street", "city", "state", "zipCode", "phone", "email", "customerAccountCode", "memo"],
];

const firstNames = "Ava Ben Chloé Dev Elena Farid Grace Hugo Imani José Kim Liam Mei Noor Omar Priya Ruth Sam Tom Zoe";
const lastNames = "Adams Brown Chen Diaz Evans Fox Gupta Hall Ito Jones Khan Lee Müller Novak O'Neil Park Reed Shah";
const streets = "Elm Oak Main Lake Hill Park Mill Cedar River Union Spring Church";
const places = [
  ["Boston", "MA", "021"],
  ["Austin", "TX", "787"],
  ["Denver", "CO", "802"],
  ["Chicago", "IL", "606"],
  ["Newark", "NJ", "071"],
  ["Seattle", "WA", "981"],
  ["Miami", "FL", "331"],
  ["San Diego", "CA", "921"],
];
const routingNumbers = ["011000015", "021000021", "026009593", "111000025", "121000248", "211370545"];
const memos = ["Dues", "January dues", "Locker", "Annual fee", "Training, 4 hours", "", "", ""];

/** The endings that the sandbox declines or returns in the plainest ways. */
const unlucky = { card: ["0002", "0036", "0044"], bank: ["0001", "0002"] };

function randomFrom(seed) {
  let state = seed >>> 0;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

function withCheckDigit(start, ending) {
  const sumOf = (digits) =>
    [...digits]
      .reverse()
      .reduce((sum, digit, place) => sum + (place % 2 ? ((digit * 2) % 10) + (digit > 4) : +digit), 0);
  // The fifth digit from the end is never doubled.
  return `${start}${(10 - (sumOf(`${start}0${ending}`) % 10)) % 10}${ending}`;
}

/**
 * Valid rows as objects, the same for the same seed: cards, bank accounts and tokens, and a few credits.
 * A share of `declines` ends in digits that the sandbox declines or returns; it approves all the others.
 */
export function* generateRows(count, { prefix = "INV", seed = 1, date = "20270115", declines = 0.05 } = {}) {
  const random = randomFrom(seed);
  const pick = (choices) => choices[random(choices.length)];
  const digits = (length) => Array.from({ length }, () => random(10)).join("");
  const [firsts, lasts, roads] = [firstNames, lastNames, streets].map((words) => words.split(" "));
  for (let index = 1; index <= count; index++) {
    const bank = random(4) === 0;
    // Every ending with a fate of its own in the sandbox starts with 0, and the certification accounts end in 1, 2 or 9.
    const ending =
      random(1000) < declines * 1000 ? pick(unlucky[bank ? "bank" : "card"]) : `${3 + random(6)}${digits(3)}`;
    const accountType = bank ? pick(["C", "C", "S"]) : "R";
    const tokenized = random(5) < 2;
    const [brand, length] = pick([
      ["4", 16],
      ["4", 16],
      ["52", 16],
      ["37", 15],
      ["6011", 16],
    ]);
    const number = bank
      ? digits(4 + random(5)) + ending
      : withCheckDigit(brand + digits(length - brand.length - 5), ending);
    const accessory = bank ? pick(routingNumbers) : `${String(1 + random(12)).padStart(2, "0")}${35 + random(5)}`;
    const [first, last, [city, state, zipStart]] = [pick(firsts), pick(lasts), pick(places)];
    const company = random(20) === 0;
    yield {
      merchantAccountCode: pick(["2001", "2001", "2002"]),
      transactionCode: `${prefix}-${index}`,
      transactionDate: date,
      transactionType: random(30) === 0 ? "C" : "S",
      transactionGroupCode: pick(["monthly", "monthly", "annual"]),
      accountType,
      accountNumber: tokenized ? "" : number,
      accountAccessory: tokenized ? "" : accessory,
      token: tokenized
        ? `${bank ? `B${accountType}` : pick(["VC", "VD", "MC", "AC", "DC"])}${digits(16)}${ending}`
        : "",
      amount: String(500 + random(25_000)),
      holderType: company ? "O" : "P",
      holderName: company ? `${last} & Sons, LLC` : `${first} ${last}`,
      street: `${1 + random(999)} ${pick(roads)} ${pick(["St", "Ave", "Rd"])}`,
      city,
      state,
      zipCode: zipStart + digits(2),
      phone: random(3) ? `${201 + random(700)}55501${digits(2)}` : "",
      email: random(4) ? `${`${first[0]}${last}`.toLowerCase().replace(/[^a-z]/g, "")}${random(100)}@example.com` : "",
      customerAccountCode: `C${digits(6)}`,
      memo: pick(memos),
    };
  }
}

/** Writes a pipe-delimited file of `count` rows, about 146 bytes each, and returns what they add up to. */
export async function writeRows(path, count, options = {}) {
  const totals = { sales: { count: 0, cents: 0 }, credits: { count: 0, cents: 0 } };
  const file = await open(path, "w");
  try {
    let text = `${columns.join("|")}\n`;
    for (const row of generateRows(count, options)) {
      const total = row.transactionType === "S" ? totals.sales : totals.credits;
      total.count += 1;
      total.cents += Number(row.amount);
      text += `${columns.map((column) => row[column]).join("|")}\n`;
      if (text.length < 2 ** 20) continue;
      await file.appendFile(text);
      text = "";
    }
    await file.appendFile(text);
  } finally {
    await file.close();
  }
  return totals;
}

import * as z from "zod";

export const totalSchema = z.object({ count: z.int(), cents: z.int() });
export type Total = z.infer<typeof totalSchema>;

export function noTotal(): Total {
  return { count: 0, cents: 0 };
}

export function addTo(total: Total, cents: number): void {
  total.count += 1;
  total.cents += cents;
}

export function sumOf(totals: Total[]): Total {
  return totals.reduce((sum, { count, cents }) => ({ count: sum.count + count, cents: sum.cents + cents }), noTotal());
}

export function dollars(cents: number): string {
  const size = Math.abs(cents);
  const whole = Math.trunc(size / 100).toLocaleString("en-US");
  return `${cents < 0 ? "-" : ""}$${whole}.${String(size % 100).padStart(2, "0")}`;
}

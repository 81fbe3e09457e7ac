import * as z from "zod";
import { eventTypes } from "./schema.ts";

const families = new Set(eventTypes.map((type) => type.replace(/\..*/, ".*")));
const filters = ["*", ...families, ...eventTypes];

/** A misspelled type would match nothing, and its subscriber would miss results in silence. */
const filterSchema = z.enum(filters, {
  error: ({ input }) => `there is no event type ${JSON.stringify(input)}. Use one of: ${filters.join(", ")}`,
});

export const subscriberSchema = z.strictObject({
  types: z
    .array(filterSchema)
    .min(1, "name at least one type, or leave this out to get all")
    .optional()
    .describe('Event types, or families such as "batch.*". All when left out.'),
  merchants: z
    .array(z.string())
    .min(1, "name at least one merchant, or leave this out to get all")
    .optional()
    .describe("Merchant ids. All when left out."),
});

export type Subscriber = z.output<typeof subscriberSchema>;

export function wants({ types, merchants }: Subscriber, type: string, merchantId: string): boolean {
  const matches = (wanted: string): boolean =>
    wanted === type || (wanted.endsWith("*") && type.startsWith(wanted.slice(0, -1)));
  return (types?.some(matches) ?? true) && (merchants?.includes(merchantId) ?? true);
}

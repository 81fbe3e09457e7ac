import * as z from "zod";

/** The data of `returnRate.warning`. */
export const returnRateData = z.object({
  merchantId: z.string(),
  kind: z.enum(["unauthorized", "administrative", "overall"]),
  level: z.enum(["near", "reached"]).describe("Whether the rate is near Nacha's limit, or at or above it."),
  since: z.iso.date().describe("The first of the 60 days."),
  debits: z.int(),
  returns: z.int(),
  rate: z.number().describe("Returns over debits, as a fraction."),
  limit: z.number().describe("Nacha's limit, as a fraction."),
});

export type ReturnRateData = z.infer<typeof returnRateData>;

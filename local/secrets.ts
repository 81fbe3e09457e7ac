import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import * as z from "zod";

/** Answers Secrets Manager's GetSecretValue, so that the functions read their secrets here as they do in AWS. */
export class SecretStore {
  readonly #secrets = new Map<string, { SecretString: string; VersionId: string }>();

  readonly server = createServer(async (request, response) => {
    const asked = z.object({ SecretId: z.string() }).safeParse(await json(request).catch(() => undefined));
    const secret = asked.success ? this.#secrets.get(asked.data.SecretId) : undefined;
    response.writeHead(secret ? 200 : 400, { "content-type": "application/x-amz-json-1.1" });
    response.end(JSON.stringify(secret ?? { __type: "ResourceNotFoundException", message: "No such secret" }));
  });

  set(id: string, value: string | object): void {
    this.#secrets.set(id, {
      SecretString: typeof value === "string" ? value : JSON.stringify(value),
      VersionId: randomUUID(),
    });
  }
}

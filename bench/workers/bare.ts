// The least that a license check can be: Hono, one HS256 verification and one read of D1.
import { Hono } from 'hono';
import { jwtVerify } from 'jose';
import { importHmacKey } from '../../worker/core/secrets.ts';

interface Bindings {
  DB: D1Database;
  JWT_SECRET: string;
}

let key: CryptoKey | undefined;

export default new Hono<{ Bindings: Bindings }>().get('/api/license', async (c) => {
  const { DB, JWT_SECRET } = c.env;
  key ??= await importHmacKey(JWT_SECRET);
  const token = c.req.header('Authorization')?.slice('Bearer '.length) ?? '';
  const { sub = '' } = (await jwtVerify(token, key, { algorithms: ['HS256'] })).payload;
  const sql =
    'SELECT user_id AS userId, status, expires_at_ms AS expiresAt FROM user_licenses WHERE user_id = ?';
  return c.json(await DB.prepare(sql).bind(sub).first());
});

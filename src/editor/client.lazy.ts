export { createLicenseClient } from '../client/client.ts';

import { readFileSync, symlinkSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { run } from '../../../cli/context.ts';
import { needsSymbolicLinks } from '../../support/platform.ts';
import { answerOf, hostFor, modelAnswering, PLAN, projectWith } from './support.ts';

const ROADMAP = `## Phase 1: Accounts ✅
## Phase 2: Catalog ✅
## Phase 3: Gift cards
**Goal**: A shopper redeems a voucher at checkout
**Depends on**: Phase 1
**Requirements**: GIFT-01, GIFT-02
## Phase 4: Reports`;
const filler = (word, count) => `${word} `.repeat(count).replace(/(.{60}) /g, '$1\n');
const others = Array.from({ length: 200 }, (_, index) => `- [ ] **SHOP-${index}**: ${filler('other', 9)}`);
const REQUIREMENTS = `${others.join('\n')}
- [ ] **GIFT-01**: A balance never goes below zero,
  even with two tills
- [ ] **MORE-01**: Unrelated
### GIFT-2 Expiry
A code lasts a year.
## Traceability
| GIFT-01 | Phase 3 | Pending |`;

const DOCUMENTS = {
  '.planning/phases/03-gift-cards/03-CONTEXT.md': 'THE-CONTEXT',
  '.planning/phases/03-gift-cards/03-RESEARCH.md': 'THE-RESEARCH',
  '.planning/STATE.md': '# State\n## Metrics\nVELOCITY\n## Decisions\nTHE-DECISION',
  '.planning/phases/01-accounts/01-01-SUMMARY.md': 'DEPENDED-ON',
  '.planning/phases/02-catalog/02-01-SUMMARY.md': 'THE-LATEST',
  'AGENTS.md': 'FOR-AGENTS',
  'CLAUDE.md': 'FOR-CLAUDE',
  '.github/copilot-instructions.md': 'FOR-COPILOT',
  '.planning/codebase/STACK.md': 'THE-STACK',
  '.planning/research/PITFALLS.md': 'THE-PITFALLS',
};
const SOURCE = {
  'src/giftCard.ts': 'export const BY_NAME = 1;',
  'src/till.ts': 'export function redeemVoucher() { return BY_CONTENTS; }',
  'src/theme.ts': 'export const UNRELATED = "blue"; // no misgift here',
};

async function plan({
  files = {},
  answers = [answerOf(PLAN)],
  tokens = undefined,
  prepare = (_) => {},
  ...overrides
} = {}) {
  const project = projectWith({
    '.planning/ROADMAP.md': ROADMAP,
    '.planning/REQUIREMENTS.md': REQUIREMENTS,
    ...files,
  });
  prepare(project);
  const model = modelAnswering(answers, tokens);
  const outcome = await hostFor(project, model, overrides).run('3');
  return { project, outcome, prompts: model.prompts, prompt: model.prompts[0] };
}

describe('the context', () => {
  it('comes in its order of worth, without later phases or the rest of the state', async () => {
    const later = { '.planning/phases/04-reports/04-01-SUMMARY.md': 'TOO-LATE' };
    const { prompt, outcome } = await plan({ files: { ...DOCUMENTS, ...SOURCE, ...later } });
    const marks = Object.values(DOCUMENTS).map((text) => text.split('\n').at(-1));
    expect(prompt).toMatch(new RegExp(['redeems a voucher', 'below zero', ...marks, 'BY_NAME'].join('[^]*')));
    expect(prompt).not.toMatch(/TOO-LATE|VELOCITY/);
    expect(outcome.message).not.toContain('room');
  });

  it('has the phase’s own requirements whole within 2,500 tokens, and what was cut is said', async () => {
    const long = Object.entries(DOCUMENTS).map(([path, text]) => [path, `${text}\n${filler('word', 5000)}`]);
    const { prompt, outcome } = await plan({ files: Object.fromEntries(long), tokens: 2500 });
    expect(prompt).toMatch(
      /below zero,\n {2}even with two tills\n### GIFT-2 Expiry\nA code lasts a year\.\n</,
    );
    expect(prompt).toMatch(/03-CONTEXT\.md \(cut short\)[\s\S]*THE-DECISION[\s\S]*There was no room for/);
    expect(outcome.message).toMatch(
      /Test Model had no room for all of 03-CONTEXT\.md, 03-RESEARCH\.md, .* more/,
    );
  });

  it.each([
    ['', 'GIFT-01, GIFT-02'],
    ['- **GIFT-01**: Never below zero\n\n| GIFT-02 | Phase 3: Gift cards | Pending |', 'GIFT-02'],
    ['- [ ] **GIFT-01**:\n\n| GIFT-02 | Complete a sale | Phase 3 |', 'GIFT-01'],
    [REQUIREMENTS, undefined],
  ])('says which requirements have no text (%#)', async (text, ids) => {
    const { prompt } = await plan({ files: { '.planning/REQUIREMENTS.md': text }, tokens: 2500 });
    expect(/No text was found for (.*?) in /.exec(prompt)?.[1]).toBe(ids);
  });

  it('misses no text of a requirement that the roadmap gives in words', async () => {
    const files = { '.planning/ROADMAP.md': '## Phase 3: Gift cards\n**Requirements**: Works offline' };
    expect((await plan({ files })).prompt).not.toContain('No text');
  });

  it('fills a large model far beyond 100,000 characters', async () => {
    const files = Object.fromEntries(
      [1, 2, 3, 4, 5, 6].map((n) => [`src/gift${n}.ts`, `${filler('voucher', 12_000)}END${n}`]),
    );
    const { prompt } = await plan({ files, tokens: 200_000 });
    expect(prompt.match(/END\d/g)).toHaveLength(6);
  });
});

describe('source files', () => {
  it('are chosen by name and by contents, and the others are only named', async () => {
    const noise = {
      'package-lock.json': 'gift voucher LOCKED',
      'gift.dat': 'gift\0BINARY',
      'gift.min.js': 'gift MINIFIED',
    };
    const { prompt } = await plan({ files: { ...SOURCE, ...noise } });
    for (const seen of ['BY_NAME', 'BY_CONTENTS', 'src/theme.ts']) expect(prompt).toContain(seen);
    expect(prompt).not.toMatch(/UNRELATED|LOCKED|BINARY|MINIFIED/);
  });

  it('are found deep among many that share a common word', async () => {
    const many = Array.from({ length: 1100 }, (_, n) => [
      `a${n % 250}/f${n}.ts`,
      `const shopper = "COMMON";`,
    ]);
    const files = { ...Object.fromEntries(many), 'z/y/x/till.ts': SOURCE['src/till.ts'] };
    const { prompt } = await plan({ files });
    expect(prompt).toContain('BY_CONTENTS');
    expect(prompt).not.toContain('COMMON');
  });

  it('come first where the phase’s notes name them', async () => {
    const notes = { '.planning/phases/03-gift-cards/03-CONTEXT.md': 'See `src/theme.ts`.' };
    expect((await plan({ files: { ...SOURCE, ...notes } })).prompt).toMatch(/UNRELATED[\s\S]*BY_NAME/);
  });

  it.each([
    ['礼品卡兑换', '// 兑换礼品卡'],
    ['Подарочные карты', '// подарочная карта'],
  ])('are found for a phase named %s', async (name, comment) => {
    const files = {
      '.planning/ROADMAP.md': `## Phase 3: ${name}`,
      'a.ts': `${comment} FOUND`,
      'b.ts': 'UNRELATED',
    };
    expect((await plan({ files })).prompt.match(/FOUND|UNRELATED/g)).toEqual(['FOUND']);
  });

  it('are read in UTF-16 and with any line ends, as are the requirements', async () => {
    const asWindows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    const files = {
      'till.cs': asWindows(SOURCE['src/till.ts']),
      '.planning/REQUIREMENTS.md': asWindows(REQUIREMENTS),
    };
    expect((await plan({ files })).prompt).toMatch(
      /requirements">\n.*below zero,\n {2}even[\s\S]*BY_CONTENTS/,
    );
  });

  it('lose the secrets in their code', async () => {
    const code = `// gift voucher
define('DB_PASSWORD', 'HIDDEN-value');
$config = ['api_key' => 'HIDDEN-value'];
token := "HIDDEN-value"
const SECRET: string = "HIDDEN-value";
password       = "HIDDEN-value"`;
    const { prompt } = await plan({ files: { 'src/gift.ts': code } });
    expect(prompt).toContain('DB_PASSWORD');
    expect(prompt).not.toContain('HIDDEN');
  });
});

describe('consent', () => {
  it('refused keeps all code back, also code that the model asks for', async () => {
    const answers = ['READ: src/till.ts', answerOf(PLAN)];
    const { prompts, outcome } = await plan({ files: SOURCE, answers, maySendSource: async () => false });
    expect(outcome.kind).toBe('written');
    expect(prompts[0]).toContain('src/till.ts');
    expect(prompts.join()).not.toMatch(/BY_NAME|BY_CONTENTS|READ:/);
  });

  it('dismissed sends and writes nothing', async () => {
    const { prompts, outcome, project } = await plan({ files: SOURCE, maySendSource: async () => undefined });
    expect([outcome, prompts, project.written()]).toEqual([{ kind: 'cancelled' }, [], []]);
  });

  it('is not asked for where there is no code, or no trust', async () => {
    const maySendSource = vi.fn();
    await plan({ files: { ...DOCUMENTS, 'README.md': 'Shop', '.gitignore': '' }, maySendSource });
    const { prompts } = await plan({ files: SOURCE, maySendSource, isTrusted: () => false });
    expect([maySendSource.mock.calls, prompts]).toEqual([[], []]);
  });

  it('has a setting that only the user can change', () => {
    const { properties } = JSON.parse(readFileSync('package.json', 'utf8')).contributes.configuration;
    expect(properties['specflow.model.sendSourceCode']).toMatchObject({
      scope: 'application',
      default: 'ask',
    });
  });
});

describe('a model that asks for files', () => {
  it.each([
    'READ: src/theme.ts',
    '<think>a.ts?</think>**READ:** `./src/theme.ts`',
    'I need to see src/theme.ts.',
  ])('with %j gets them', async (asking) => {
    const { prompts } = await plan({ files: SOURCE, answers: [asking, answerOf(PLAN)] });
    expect(prompts.map((prompt) => [prompt.includes('READ:'), prompt.includes('UNRELATED')])).toEqual([
      [true, false],
      [false, true],
    ]);
  });

  it('gets them only once', async () => {
    const answers = ['READ: src/till.ts', 'READ: src/theme.ts', answerOf(PLAN)];
    const { prompts, outcome } = await plan({ files: SOURCE, answers });
    expect([outcome.kind, prompts[1].match(/BY_CONTENTS/g).length]).toEqual(['written', 1]);
    expect(prompts.join()).not.toContain('UNRELATED');
  });

  it('gets none that is ignored, secret, linked or outside', async (context) => {
    needsSymbolicLinks(context);
    const outside = projectWith({ 'file.ts': 'HIDDEN' });
    const inside = [
      'out/gift.js',
      '.env',
      'gift.pem',
      '.git/config',
      '.mcp.json',
      'shop.db',
      '.planning/private.md',
      'src/secrets.py',
    ];
    const asked = [
      ...inside,
      'link.ts',
      'linked/file.ts',
      outside.at('file.ts'),
      `src/../../${outside.key.split('/').at(-1)}/file.ts`,
    ];
    const { prompts } = await plan({
      files: {
        ...SOURCE,
        ...Object.fromEntries(inside.map((path) => [path, 'gift HIDDEN'])),
        '.gitignore': 'out/\nprivate.md',
      },
      answers: [[...asked, 'src/theme.ts'].map((path) => `READ: ${path}`).join('\n'), answerOf(PLAN)],
      prepare(project) {
        symlinkSync(outside.at('file.ts'), project.at('link.ts'));
        symlinkSync(outside.key, project.at('linked'));
      },
    });
    expect(prompts[1]).toMatch(/not available[\s\S]*out\/gift\.js[\s\S]*UNRELATED/);
    expect(prompts.join()).not.toContain('HIDDEN');
  });
});

describe('specflow context', () => {
  async function printed(...args) {
    using log = vi.spyOn(console, 'log').mockImplementation(() => {});
    using remarks = vi.spyOn(console, 'error').mockImplementation(() => {});
    await run(args);
    return { request: log.mock.calls.join(), remarks: remarks.mock.calls.join() };
  }
  const files = {
    '.planning/ROADMAP.md': ROADMAP,
    '.planning/REQUIREMENTS.md': REQUIREMENTS,
    ...DOCUMENTS,
    ...SOURCE,
  };

  it('prints the very request that Plan Phase sends', async () => {
    const { request } = await printed('gift', projectWith(files).key);
    expect(request).toContain('BY_CONTENTS');
    expect(request).toBe((await plan({ files })).prompt);
  });

  it('keeps within --tokens, and says what was cut', async () => {
    const { request, remarks } = await printed('3', projectWith(files).key, '--tokens', '2500');
    expect(Buffer.byteLength(request) / 3).toBeLessThan(2500);
    expect(remarks).toContain('no room for all of REQUIREMENTS.md');
  });

  it('names what is wrong with its arguments', async () => {
    const { key, at } = projectWith(files);
    await expect(run([])).rejects.toThrow('PHASE is missing');
    await expect(run(['9', key])).rejects.toThrow('no phase "9"');
    await expect(run(['3', at('missing')])).rejects.toThrow('no folder at');
    await expect(run(['3', key, '--tokens', '1e3'])).rejects.toThrow('whole number');
    await expect(run(['3', key, '--tokens', '50'])).rejects.toThrow('has room for 45');
  });
});
